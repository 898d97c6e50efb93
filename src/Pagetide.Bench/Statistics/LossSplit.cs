using Pagetide.Bench.Results;

namespace Pagetide.Bench.Statistics;

/// <summary>Who took the time that a job lost against the quiet arm. The parts add up to the slowdown.</summary>
/// <param name="KernelReclaim">
/// kswapd and kcompactd. Without perf events it is null, and part of the other threads.
/// </param>
/// <param name="Remedy">pagetide, or whatever else the arm runs to free memory. Null in the same way.</param>
/// <param name="Rest">The job ran, but more slowly: it shares caches, memory and perhaps cores with the I/O.</param>
internal sealed record LossSplit(
    double Slowdown,
    double? KernelReclaim,
    double? Remedy,
    double DirectReclaim,
    double OtherThreads,
    double Interrupts,
    double Hypervisor,
    double Rest)
{
    /// <summary>The most that reclaim can have taken.</summary>
    public double MaxReclaim => (KernelReclaim + Remedy ?? OtherThreads) + DirectReclaim;

    /// <returns>Null without both arms, or without any figure of stolen time.</returns>
    public static LossSplit? Of(ArmResult arm, ArmResult? quiet)
    {
        // A delay on any CPU holds up every rank, so the seconds on all of them are set against one rank's time.
        double? Part(Func<RoundResult, double?> seconds) => Estimate.Of(arm.PairRounds(
            quiet,
            (ours, calm) => (seconds(ours) / ours.Seconds * ours.StepSeconds.Average() / calm.StepSeconds.Average())
                - (seconds(calm) / calm.Seconds))) is { } part ? Math.Max(0, part.Median) : null;
        double? Tasks(Func<TaskCpuTime, bool> counts) =>
            Part(round => round.Counters.OtherTasks?.Where(counts).Sum(task => task.Seconds));

        double? others = Tasks(task => !task.Reclaimer)
            ?? Part(round => round.Counters.StolenFraction * round.Seconds * Math.Max(1, round.Ranks.Count));
        if (Comparison.Of(arm, quiet, RoundFigures.MeanStepSeconds) is not { } time || others is null)
        {
            return null;
        }

        double? kernel = Tasks(task => task.IsKernelReclaimer);
        double? remedy = Tasks(task => task is { Reclaimer: true, IsKernelReclaimer: false });
        bool hasStalled = arm.Rounds.Any(round => round.Counters is { DirectReclaims: > 0 } or { LimitHits: > 0 });
        double direct = hasStalled
            ? Part(round => round.Counters.MemoryStallSeconds ?? round.Counters.JobKernelSeconds) ?? 0
            : 0;
        double interrupts = Part(round => round.Counters.InterruptSeconds) ?? 0;
        double hypervisor = Part(round => round.Counters.HypervisorSeconds) ?? 0;

        // Delays that coincide, or fall into a wait, are not paid in full.
        double slowdown = Math.Max(0, time.Ratio.Median - 1);
        double taken = (kernel ?? 0) + (remedy ?? 0) + direct + others.Value + interrupts + hypervisor;
        double paid = taken > slowdown ? slowdown / taken : 1;
        return new(
            slowdown, kernel * paid, remedy * paid, direct * paid, others.Value * paid, interrupts * paid,
            hypervisor * paid, Math.Max(0, slowdown - taken));
    }
}
