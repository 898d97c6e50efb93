namespace Pagetide.Core.Cpus;

/// <summary>
/// What one CPU has lately been doing. A job computes in user mode, while a reader and reclaim itself run in the
/// kernel, so user time tells a job's CPU from a reader's even when both are fully busy.
/// </summary>
internal sealed class CpuLoad
{
    /// <summary>The unit of /proc/stat, whatever the kernel's own HZ.</summary>
    public const int TickMilliseconds = 10;

    // tar and fio spend about a tenth of their time in user mode. The gap keeps a CPU from flapping.
    private const double UserShareToBecomeJob = 0.35;
    private const double UserShareToStayJob = 0.2;

    /// <summary>
    /// In the kernel's 10 ms ticks. Over fewer, a job that shares its CPU cannot be told from a reader.
    /// </summary>
    private const double MemoryTicks = 15;

    // A CPU that has mostly computed or mostly idled for this many needs no longer look. That takes about 40 ms.
    private const double QuickMemoryTicks = 4;
    private const double QuickShare = 0.6;

    /// <summary>A job that waits for a file, or for its other ranks, is likely to be back within this many.</summary>
    private const double AbsenceTicks = 300;

    /// <summary>A reader computes while it starts, and a scan takes a while to find that it is one.</summary>
    private const double StartTicks = 100;

    /// <summary>Long enough to tell, with pagetide gone, whether the newcomer is a job.</summary>
    private const double NewcomerTicks = 20;

    // A newcomer computes for a tick, less rounding, on a CPU that had time to spare and on which pagetide works.
    private const double NewcomerUserTicks = 0.5;
    private const double IdleShareBeforeNewcomer = 0.2;
    private const double OwnShareBesideNewcomer = 0.05;

    private double _ticksSinceJob = AbsenceTicks;
    private double _ticksAsJob;
    private double _ticksSinceNewcomer = NewcomerTicks;
    private double _seenShare;
    private double _quickUserShare;
    private double _quickIdleShare;
    private Counter _user;
    private Counter _system;
    private Counter _idle;

    public double UserShare { get; private set; }

    public double SystemShare { get; private set; }

    public bool RunsJob => _ticksAsJob > 0;

    public bool RunsSteadyJob => _ticksAsJob >= StartTicks;

    public bool RanJobLately => _ticksSinceJob < AbsenceTicks;

    /// <summary>
    /// It had idle time beside pagetide, and something has just taken all of that. pagetide's own work there would hide
    /// a job's share for several looks.
    /// </summary>
    public bool HasNewcomer => _ticksSinceNewcomer < NewcomerTicks;

    public bool IsMostlyIdle => UserShare + SystemShare < 0.7;

    /// <summary>Of the time that has been seen, so that a busy CPU counts as such from the first look.</summary>
    public bool IsSaturated => UserShare + SystemShare > 0.95 * _seenShare;

    /// <param name="ownTicks">pagetide's user time here since the last call. It must not take itself for a job.</param>
    /// <param name="ownBusyTicks">The same with its time in the kernel.</param>
    public void Add(long userTicks, long systemTicks, long idleTicks, double ownTicks = 0, double ownBusyTicks = 0)
    {
        double allUser = _user.Rise(userTicks);
        double user = Math.Max(0, allUser - ownTicks);
        double system = _system.Rise(systemTicks) + allUser - user;
        double idle = _idle.Rise(idleTicks);
        double total = user + system + idle;
        if (total > 0)
        {
            bool isTaken = idle == 0 && user >= NewcomerUserTicks
                && _quickIdleShare >= IdleShareBeforeNewcomer && ownBusyTicks >= OwnShareBesideNewcomer * total;
            _ticksSinceNewcomer = isTaken ? 0 : _ticksSinceNewcomer + total;
            double kept = Math.Exp(-total / MemoryTicks);
            _seenShare = double.Lerp(1, _seenShare, kept);
            UserShare = double.Lerp(user / total, UserShare, kept);
            SystemShare = double.Lerp(system / total, SystemShare, kept);
            _quickUserShare = double.Lerp(user / total, _quickUserShare, Math.Exp(-total / QuickMemoryTicks));
            _quickIdleShare = double.Lerp(idle / total, _quickIdleShare, Math.Exp(-total / QuickMemoryTicks));
            bool runsJob = _quickUserShare >= QuickShare
                || (_quickIdleShare < QuickShare && UserShare >= (RunsJob ? UserShareToStayJob : UserShareToBecomeJob));
            (_ticksAsJob, _ticksSinceJob) = runsJob ? (_ticksAsJob + total, 0.0) : (0, _ticksSinceJob + total);
        }
    }
}
