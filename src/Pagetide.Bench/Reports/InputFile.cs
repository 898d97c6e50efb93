using Pagetide.Bench.Logs;
using Pagetide.Bench.Results;
using Pagetide.Core.Text;

namespace Pagetide.Bench.Reports;

/// <summary>A file from the command line, recognised by its content: a result, a log, or neither.</summary>
internal sealed record InputFile(string Path, BenchResult? Result, StepLog? Log)
{
    /// <summary>Every arm of twenty results, or three domains of eighty forecasts.</summary>
    public const int MaxSeries = 256;

    /// <summary>Over all arms: about twice what the longest run of every arm makes.</summary>
    public const int MaxRounds = 25_000;

    public int SeriesCount => Result?.Arms.Count ?? Log?.Series.Count ?? 0;

    public long SampleCount =>
        Result?.Arms.SelectMany(arm => arm.Rounds).Sum(round => (1L + round.Ranks.Count) * round.StepSeconds.Length)
        ?? Log?.Series.Sum(series => (long)series.OwnSeconds.Length)
        ?? 0;

    /// <exception cref="BenchException">The file is unreadable, damaged or over a limit.</exception>
    public static InputFile Read(string path)
    {
        try
        {
            using var text = InputText.Open(path, StepLog.MaxBytes);
            if (!text.StartsWith('{'))
            {
                return new(path, null, StepLog.Read(text));
            }

            using var json = text.ReadToEnd(ResultFile.MaxBytes);
            var result = ResultFile.Parse(json.GetBuffer().AsMemory(0, (int)json.Length), path);
            return result.Arms.Count <= MaxSeries && result.Arms.Sum(arm => arm.Rounds.Count) <= MaxRounds
                ? new(path, result, null)
                : throw new BenchException(
                    $"{path} has more than {MaxSeries} arms or {MaxRounds:N0} rounds, which no run writes. Run again.");
        }
        catch (Exception error) when (error is BenchException or InvalidDataException or IOException
            or UnauthorizedAccessException or ArgumentException)
        {
            string message = error switch
            {
                BenchException => error.Message,
                FileNotFoundException or DirectoryNotFoundException or ArgumentException =>
                    $"there is no file '{path}'. Check the path.",
                _ => $"cannot read {path}: {error.Message}",
            };
            throw new BenchException(SafeText.Escape(message, maxLength: 2000));
        }
    }

    public static BenchException NoSteps(string path) => new(
        $"{SafeText.Escape(path)} holds no step times. Give the result.json of 'pagetide-bench run', WRF's " +
        "rsl.out.0000 or a LAMMPS log, of a run that finished at least one step.");
}
