namespace Pagetide.Core.Cpus;

/// <summary>
/// What one CPU has lately been doing. A job computes in user mode, while a reader and reclaim itself run in the
/// kernel, so user time tells a job's CPU from a reader's even when both are fully busy.
/// </summary>
internal sealed class CpuLoad
{
    // tar and fio spend about a tenth of their time in user mode. The gap keeps a CPU from flapping.
    private const double UserShareToBecomeJob = 0.35;
    private const double UserShareToStayJob = 0.2;

    /// <summary>In the kernel's 10 ms ticks: a job that starts is seen within about this many.</summary>
    private const double MemoryTicks = 15;

    /// <summary>A job that waits for a file, or for its other ranks, is likely to be back within this many.</summary>
    private const double AbsenceTicks = 300;

    private double _ticksSinceJob = AbsenceTicks;
    private Counter _user;
    private Counter _system;
    private Counter _idle;

    public double UserShare { get; private set; }

    public double SystemShare { get; private set; }

    public bool RunsJob { get; private set; }

    public bool RanJobLately => _ticksSinceJob < AbsenceTicks;

    public bool IsMostlyIdle => UserShare + SystemShare < 0.7;

    public bool IsSaturated => UserShare + SystemShare > 0.95;

    /// <param name="ownTicks">pagetide's user time here since the last call. It must not take itself for a job.</param>
    public void Add(long userTicks, long systemTicks, long idleTicks, double ownTicks = 0)
    {
        double allUser = _user.Rise(userTicks);
        double user = Math.Max(0, allUser - ownTicks);
        double system = _system.Rise(systemTicks) + allUser - user;
        double total = user + system + _idle.Rise(idleTicks);
        if (total > 0)
        {
            double kept = Math.Exp(-total / MemoryTicks);
            UserShare = double.Lerp(user / total, UserShare, kept);
            SystemShare = double.Lerp(system / total, SystemShare, kept);
            RunsJob = UserShare >= (RunsJob ? UserShareToStayJob : UserShareToBecomeJob);
            _ticksSinceJob = RunsJob ? 0 : _ticksSinceJob + total;
        }
    }
}
