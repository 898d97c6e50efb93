using Pagetide.Bench.Reports;
using Pagetide.Bench.Statistics;
using Pagetide.Core.Text;

namespace Pagetide.Bench.Startup;

/// <param name="PrologSeconds">What the arm did before the job.</param>
/// <param name="CacheKeptFraction">Of the old cache on the job's node.</param>
/// <param name="OtherNodeKeptFraction">Of a file that is cached on another node. Null with one node.</param>
internal sealed record StartupRound(
    double PrologSeconds, JobStart Job, double CacheKeptFraction, double? OtherNodeKeptFraction);

internal sealed class StartupArm(string name, IReadOnlyList<StartupRound> rounds)
{
    public string Name => name;
    public Estimate? PrologSeconds => Over(round => round.PrologSeconds);
    public Estimate? TouchSeconds => Over(round => round.Job.TouchSeconds);
    public Estimate? TotalSeconds => Over(round => round.PrologSeconds + round.Job.TouchSeconds);
    public Estimate? LocalFraction => Over(round => round.Job.LocalFraction);
    public Estimate? HugeFraction => Over(round => round.Job.HugeFraction);
    public Estimate? CacheKeptFraction => Over(round => round.CacheKeptFraction);
    public Estimate? OtherNodeKeptFraction => Over(round => round.OtherNodeKeptFraction);

    private Estimate? Over(Func<StartupRound, double?> figure) => Estimate.Of(rounds.Select(figure));
}

internal sealed record StartupReport(int Node, long JobBytes, IReadOnlyList<StartupArm> Arms)
{
    public TextTable Table() => TextTable.Of(
        $"A job of {Units.FormatSize(JobBytes)} starts on node {Node}, which is full of cache",
        Arms,
        ("arm", arm => arm.Name),
        ("prolog", arm => Format.Time(arm.PrologSeconds?.Median)),
        ("touch", arm => Format.Time(arm.TouchSeconds?.Median)),
        ("both", arm => Format.Time(arm.TotalSeconds?.Median)),
        ("local", arm => Format.Percent(arm.LocalFraction?.Median)),
        ("huge", arm => Format.Percent(arm.HugeFraction?.Median)),
        ("cache kept", arm => Format.Percent(arm.CacheKeptFraction?.Median)),
        ("other node", arm => Format.Percent(arm.OtherNodeKeptFraction?.Median))) with
    {
        Legend = "Medians over rounds. Local and huge are shares of the job's memory. The last columns are the cache " +
            "that is left on the job's node, and on another.",
    };
}
