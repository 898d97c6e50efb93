namespace Pagetide.Core.Cpus;

internal enum SteeringState
{
    /// <summary>The settings say so, or <c>confine</c> does the moving.</summary>
    Off,

    NoFileIo,
    NoSpareCpu,

    /// <summary>kswapd could not keep up on the spare CPUs: other work fills them, or they are too few.</summary>
    SpareCpuBusy,

    /// <summary>Something other than cache is filling memory, and kswapd must be free to keep up with it.</summary>
    MemoryShort,

    Steered,

    /// <summary>Tasks had to reclaim for themselves, so it may use any CPU that runs no job, on any node.</summary>
    Widened,

    /// <summary>They still had to, so it has all of its CPUs back for a while.</summary>
    Starved,
}

/// <summary>Where kswapd and kcompactd are to run.</summary>
/// <param name="Cpus">Empty to leave them their own masks.</param>
/// <param name="Housekeeping">The CPUs that are online and not isolated.</param>
internal readonly record struct Steering(SteeringState State, CpuSet Cpus = default, CpuSet Housekeeping = default)
{
    /// <summary>
    /// The mask for one node's thread. One that an administrator has narrowed is only narrowed further.
    /// </summary>
    public CpuSet MaskFor(in CpuSet original, in CpuSet nodeCpus)
    {
        bool isKernelsOwn = ((nodeCpus & Housekeeping).OrIfEmpty(Housekeeping) - original).IsEmpty;
        CpuSet allowed = isKernelsOwn ? Cpus : Cpus & original;
        return (State == SteeringState.Widened ? allowed : (allowed & nodeCpus).OrIfEmpty(allowed)).OrIfEmpty(original);
    }
}

/// <summary>
/// Keeps kswapd off the jobs' CPUs while file I/O is what wakes it, and only while it keeps up there.
/// </summary>
internal sealed class SteeringPolicy
{
    /// <summary>
    /// In a row. A cache of mapped pages has to be aged once, and for a second or so nobody frees much of it.
    /// </summary>
    private const int WindowsToLetGo = 4;

    /// <summary>Long enough to hold several of the scheduler's turns between kswapd and a reader on one CPU.</summary>
    private static readonly TimeSpan Window = TimeSpan.FromMilliseconds(500);

    /// <summary>Page tables and pages under reclaim look like allocations, and outweigh a reader that waits.</summary>
    private static readonly double MinAllocatedBytes = Flow.ThresholdBytesPerSecond * Window.TotalSeconds;

    private static readonly TimeSpan MinBackoff = TimeSpan.FromSeconds(5);
    private static readonly TimeSpan MaxBackoff = TimeSpan.FromMinutes(5);

    /// <summary>If scans have found nobody by then, the I/O is the kernel's own, as on a file server.</summary>
    private static readonly TimeSpan ReaderFoundWithin = TimeSpan.FromSeconds(2);

    /// <summary>A reader that computes for a moment, as an interpreter does at its start, is not yet a job.</summary>
    private static readonly TimeSpan SpareKeptFor = TimeSpan.FromSeconds(1);

    private (Placement Placement, TimeSpan? At) _lastSpare;
    private Counter _kswapd;
    private Counter _direct;
    private Counter _stalls;
    private Counter _grown;
    private Counter _other;
    private TimeSpan _windowEnd;
    private TimeSpan _narrowAt;
    private TimeSpan _backoff = MinBackoff;
    private SteeringState _width = SteeringState.Steered;
    private long _overtakenAtBytes;
    private int _starvedWindows;
    private bool _isFilling;
    private bool _isAllocating;
    private bool _wasSteering;
    private bool _isCrowded;
    private TimeSpan _restedAt;

    public Steering Decide(Sample sample, in PoolSample nodes, Flow machine, Settings settings)
    {
        // A job allocates as it starts, and then reads. Once the cache has grown by as much, that is judged again.
        bool isOvertaken = _isAllocating && machine.TotalGrownBytes > _overtakenAtBytes;
        if ((sample.Time >= _windowEnd || isOvertaken) && sample.Machine is MachineSample counters)
        {
            EndWindow(sample.Time, counters, nodes, machine);
        }

        // Moving a thread takes no cache from anyone, so it is done for slower I/O than reclaim is.
        // I/O that waits for the disk, or that a fall of the cache hides, goes on faster than a poll at rest follows.
        bool mayGoOn = _isFilling && (nodes.WritebackBytes >= Flow.NoticeableBytes || machine.HasFallen);
        _isFilling = machine.IsActive || mayGoOn || (machine.IsGrowing && (_isFilling || nodes.IsFull));
        if (!_isFilling)
        {
            (_width, _backoff, _restedAt) = (SteeringState.Steered, MinBackoff, sample.Time);
        }

        // Until it is known who does the I/O, kswapd stays where it is. At rest nobody does any.
        _isCrowded = sample.SpareLoad == SpareLoad.Crowded || (sample.SpareLoad == SpareLoad.Unknown
            && (_isCrowded || !_isFilling) && sample.Time - _restedAt < ReaderFoundWithin);

        bool isAtFloor = nodes.IsFull && nodes.CacheBytes < settings.Tuning.CacheFloor.BytesOf(nodes.TotalBytes);
        _lastSpare = sample.Placement.IsSpare ? (sample.Placement, sample.Time) : _lastSpare;
        Placement placement = sample.Time - _lastSpare.At < SpareKeptFor ? _lastSpare.Placement : sample.Placement;
        SteeringState state = !settings.Steers ? SteeringState.Off
            : !_isFilling ? SteeringState.NoFileIo
            : !placement.IsSpare ? SteeringState.NoSpareCpu
            : _isCrowded || IsOutrun(placement, sample.SpareLoad, machine) ? SteeringState.SpareCpuBusy
            : _isAllocating || isAtFloor ? SteeringState.MemoryShort
            : _width;

        // With no job to avoid, kswapd has lost no CPU, and steering cannot be what starves it.
        _wasSteering &= state is SteeringState.Steered or SteeringState.Widened
            && placement.Preferred != placement.Housekeeping;
        return state switch
        {
            SteeringState.Steered => new(state, placement.Preferred, placement.Housekeeping),
            SteeringState.Widened => new(state, placement.JobFree, placement.Housekeeping),
            _ => new(state),
        };
    }

    // On a large node, tasks would stall long before the CPUs' load showed it. Where folios are large, pagetide keeps
    // up all the same, and kswapd sleeps. Freeing is cheaper than reading, so half of the CPUs are always enough.
    private static bool IsOutrun(in Placement placement, SpareLoad load, Flow machine) =>
        load != SpareLoad.Io && placement.Preferred.Count is int spare && 2 * spare < placement.Housekeeping.Count
        && machine.BytesPerSecond > ReclaimCost.BytesPerSecondOn(spare, ReclaimCost.SmallFolioBytesPerCpuSecond);

    private void EndWindow(TimeSpan now, in MachineSample counters, in PoolSample nodes, Flow machine)
    {
        (long kswapdBytes, long directBytes) = (_kswapd.Rise(counters.KswapdBytes), _direct.Rise(counters.DirectBytes));
        long allocatedBytes = _other.Change(nodes.TotalBytes - nodes.FreeBytes - nodes.CacheBytes);
        _isAllocating = allocatedBytes > Math.Max(MinAllocatedBytes, _grown.Rise(machine.TotalGrownBytes))
            && kswapdBytes + directBytes > 0;
        _overtakenAtBytes = machine.TotalGrownBytes + allocatedBytes;

        // A fast reader stalls now and then on the stock kernel too. kswapd is starved once it does the lesser part.
        // From 7.1 the bytes include reclaim at a cgroup's limit, which the count of stalls leaves out.
        bool isStarved = _stalls.Rise(counters.DirectReclaims) > 0 && directBytes > kswapdBytes;
        _starvedWindows = isStarved && _wasSteering ? _starvedWindows + 1 : 0;
        if (_starvedWindows > 0)
        {
            _width = _starvedWindows < WindowsToLetGo ? SteeringState.Widened : SteeringState.Starved;
            _narrowAt = now + _backoff;
            _backoff = _width == SteeringState.Starved ? Times.Min(2 * _backoff, MaxBackoff) : _backoff;
        }
        else if (now >= _narrowAt)
        {
            _width = SteeringState.Steered;
        }

        (_windowEnd, _wasSteering) = (now + Window, true);
    }
}
