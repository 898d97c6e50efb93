namespace Pagetide.Bench.Results;

/// <summary>Every step of a run as one table, for a spreadsheet or R.</summary>
internal static class StepsCsv
{
    /// <summary>Arm names come from a fixed list and all else is numbers, so nothing needs quoting.</summary>
    public static void Save(BenchResult result, string path)
    {
        using var csv = File.CreateText(path);
        csv.WriteLine("arm,round,step,seconds");
        foreach (var arm in result.Arms)
        {
            foreach (var round in arm.Rounds)
            {
                foreach (var (step, seconds) in round.StepSeconds.Index())
                {
                    csv.WriteLine($"{arm.Name},{round.Index},{step},{seconds:0.0######}");
                }
            }
        }
    }
}
