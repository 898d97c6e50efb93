namespace Pagetide.Core.Policies;

internal enum EarlyWriteback
{
    On,

    /// <summary>The kernel's flushers are having a turn, to show what they cost.</summary>
    Comparing,

    /// <summary>It cost the jobs more than the kernel's flushers did.</summary>
    Stopped,
}

/// <summary>
/// Finds out whether early writeback takes more time from the jobs than the kernel's own would. It spares their CPUs
/// the flushers, but makes smaller requests, and so more interrupts. Which weighs more depends on the disk and on where
/// its interrupts go, so the two take turns, and the kernel's time on the jobs' CPUs is compared.
/// </summary>
internal sealed class WritebackTrial
{
    /// <summary>In a row, since a job's own time in the kernel varies too.</summary>
    private const int LossesToStop = 3;

    /// <summary>Of one CPU. /proc/stat counts in ticks of 10 ms, so a turn shows nothing finer.</summary>
    private const double MinCpuShare = 0.005;

    /// <summary>The flushers start on output that is 30 seconds old, however little there is.</summary>
    private const int MaxTurnsToSettle = 12;

    /// <summary>One cycle of the flushers (vm.dirty_writeback_centisecs).</summary>
    private static readonly TimeSpan Turn = TimeSpan.FromSeconds(5);

    private static readonly TimeSpan VerdictLifetime = TimeSpan.FromMinutes(10);

    private Counter _dirtied;
    private Counter _written;
    private Counter _started;
    private Counter _kernelTicks;
    private TimeSpan? _turnStart;
    private TimeSpan _verdictUntil;
    private double _earlyCpuShare;
    private int _losses;
    private int _unsettledTurns;

    public EarlyWriteback State { get; private set; }

    /// <param name="startedBytes">All the writeback that pagetide has started.</param>
    public void Update(Sample sample, long startedBytes)
    {
        if (sample.Time - _turnStart < Turn || sample.Machine is not MachineSample machine)
        {
            return;
        }

        double seconds = (sample.Time - _turnStart ?? Turn).TotalSeconds;
        long dirtiedBytes = _dirtied.Rise(machine.DirtiedBytes);
        long writtenBytes = _written.Rise(machine.WrittenBytes);
        double cpuShare = new TimeSpan(_kernelTicks.Rise(sample.KernelTimeOnJobCpus.Ticks)).TotalSeconds / seconds;
        bool wasEarly = _started.Rise(startedBytes) > writtenBytes / 2;
        bool hasOutput = dirtiedBytes >= Flow.ThresholdBytesPerSecond * seconds;
        _turnStart = sample.Time;
        if (sample.Time < _verdictUntil)
        {
            return;
        }

        // After a change of turns, dirty pages first pile up or are worked off. Such a turn says nothing.
        bool isSettled = hasOutput && Math.Abs(writtenBytes - dirtiedBytes) <= dirtiedBytes / 5;
        if (State != EarlyWriteback.Comparing)
        {
            (_earlyCpuShare, _unsettledTurns) = (cpuShare, 0);
            State = isSettled && wasEarly && cpuShare > MinCpuShare ? EarlyWriteback.Comparing : EarlyWriteback.On;
        }
        else if (!hasOutput)
        {
            State = EarlyWriteback.On;
        }
        else if (isSettled || ++_unsettledTurns >= MaxTurnsToSettle)
        {
            // If pagetide had to step in during the kernel's turn, memory cannot wait for the flushers.
            Judge(hasLost: isSettled && !wasEarly && _earlyCpuShare > cpuShare + MinCpuShare, sample.Time);
        }
    }

    private void Judge(bool hasLost, TimeSpan now)
    {
        _losses = hasLost ? _losses + 1 : 0;
        State = _losses >= LossesToStop ? EarlyWriteback.Stopped : EarlyWriteback.On;
        if (!hasLost || State == EarlyWriteback.Stopped)
        {
            _verdictUntil = now + VerdictLifetime;
        }
    }
}
