namespace Pagetide.Tests.Simulation;

/// <summary>
/// A kernel, its workloads and the real controller and trackers in a closed loop, a millisecond at a time.
/// </summary>
internal sealed class SimMachine
{
    private static readonly TimeSpan Step = TimeSpan.FromMilliseconds(1);

    private readonly List<Workload> _workloads = [];
    private readonly Sample _sample = new();
    private readonly bool _scans;
    private SimWorkers? _workers;
    private TimeSpan _nextTick;
    private List<GroupEntry>? _listing;
    private CacheMotion _motion;
    private ScanResult? _scan;

    public SimMachine(params SimNode[] nodes)
        : this([BackendKind.Node, BackendKind.Cgroup], nodes)
    {
    }

    public SimMachine(BackendKind[] backends, params SimNode[] nodes)
    {
        Kernel = new(nodes);
        Backends = [.. backends.Except([BackendKind.Files]).Select(kind => new SimBackend(Kernel, kind))];
        _scans = backends.Contains(BackendKind.Files);
    }

    public SimKernel Kernel { get; }

    public SimMount Mount { get; } = new();

    public SimBackend[] Backends { get; }

    public Controller Controller { get; } = new();

    public GroupTable Groups => _sample.Groups;

    public Settings Settings { get; set; } = new();

    public SimNode Node => Kernel.Nodes[0];

    public TimeSpan Now { get; private set; }

    public int Ticks { get; private set; }

    public int Requests => Backends.Sum(backend => backend.Requests);

    public long FreedBytes => Backends.Sum(backend => backend.FreedBytes) + Kernel.DroppedBytes;

    public ReasonCode Reason => Controller.Result.Reason.Code;

    public bool HasSpareCpu { get; set; }

    /// <summary>Null where reclaim has all the CPU time that it wants.</summary>
    public SimCpus? Cpus { get; set; }

    public HashSet<ReasonCode> ReasonsGiven { get; } = [];

    /// <summary>Heap memory that the controller has allocated.</summary>
    public long AllocatedBytes { get; private set; }

    /// <summary>As by SIGSTOP, or as on a stock kernel.</summary>
    public bool IsDaemonStopped { get; set; }

    /// <summary>Damages each sample before the controller sees it.</summary>
    public Action<Sample>? Distort { get; set; }

    public int PageBytes { init => _sample.PageBytes = value; }

    public SimFile File(string name, long sizeMiB) => new(Kernel, $"/data/{name}", sizeMiB);

    public SimProcess Process(SimJob? job = null, SimNode? home = null)
    {
        Mount.Processes.Add(new(Mount.Processes.Count + 1, Mount, Kernel, home ?? Node, job));
        return Mount.Processes[^1];
    }

    /// <summary>Starts scripts that run one after the other.</summary>
    public Workload Start(long bytesPerSecond, params IEnumerable<IEnumerable<Block>> scripts)
    {
        _workloads.Add(new(bytesPerSecond, scripts.SelectMany(script => script).GetEnumerator()));
        return _workloads[^1];
    }

    /// <summary>Runs scripts to their end, and returns the MiB that were read from disk meanwhile.</summary>
    public long Do(long bytesPerSecond, params IEnumerable<IEnumerable<Block>> scripts)
    {
        (Workload workload, long readBytes) = (Start(bytesPerSecond, scripts), Kernel.ReadBytes);
        RunUntil(() => workload.HasStopped);
        return (Kernel.ReadBytes - readBytes) / Units.MiB;
    }

    /// <summary>Reads data that is never read again.</summary>
    public Workload Stream(long bytesPerSecond, SimNode? home = null, SimJob? job = null) =>
        Start(bytesPerSecond, Process(job, home).Read(NewFile(64 * Units.TiB)));

    /// <summary>Reads one file over and over, through one descriptor.</summary>
    public Workload Loop(long dataBytes, long bytesPerSecond, SimJob? job = null)
    {
        SimDescriptor open = Mount.Open(Process(job), NewFile(dataBytes), Access.Read);
        return Start(bytesPerSecond, Forever(() => open.Process.Read(open, 0, open.File.SizeMiB)));
    }

    public Workload Write(long bytesPerSecond, SimJob? job = null) =>
        Start(bytesPerSecond, Process(job).Write(NewFile(0), Units.TiB));

    /// <summary>Touches anonymous memory or fills tmpfs: the kernel's figures for file cache show neither.</summary>
    public Workload Allocate(long bytes, long bytesPerSecond)
    {
        Workload workload = Start(bytesPerSecond, Forever(() =>
        {
            Kernel.Allocate(Node);
            return SimProcess.Pause(1);
        }));
        workload.StopAtBytes = bytes;
        return workload;
    }

    public Pool PoolOf(SimMemory memory) => Controller.Pools.Single(pool => pool.Id == memory.Id);

    public PoolDirective DirectiveOf(SimMemory memory) =>
        Controller.Result.Streams.For(memory is SimNode ? PoolId.AllNodes : memory.Id);

    public SimJob Add(SimJob job)
    {
        Kernel.Jobs.Add(job);
        return job;
    }

    public void Run(double seconds)
    {
        TimeSpan end = Now + TimeSpan.FromSeconds(seconds);
        RunUntil(() => Now >= end);
    }

    public void RunUntil(Func<bool> isDone)
    {
        _workers ??= _scans ? new(Mount) : null;
        for (bool isWoken = false; !isDone(); Now += Step)
        {
            Assert.True(Now < TimeSpan.FromMinutes(3), "the simulation never got there");
            if (!IsDaemonStopped && (isWoken || Now >= _nextTick))
            {
                Tick();
            }

            _workloads.ForEach(workload => workload.Step(Step.TotalSeconds));
            Kernel.WriteBack(Step.TotalSeconds);
            for (int turns = Cpus?.Step() ?? 1; turns > 0; turns--)
            {
                Array.ForEach(Backends, backend => backend.Step(_sample.Results));
            }

            (IsDaemonStopped ? null : _workers)?.Step(Now);
            isWoken = _sample.Results.Count > 0;
        }
    }

    /// <summary>How much a count rises while the machine runs.</summary>
    public long Rise(Func<long> count, double seconds)
    {
        long before = count();
        Run(seconds);
        return count() - before;
    }

    public long KswapdRunsIn(double seconds) => Rise(() => Kernel.KswapdRuns, seconds);

    private static IEnumerable<IEnumerable<Block>> Forever(Func<IEnumerable<Block>> script) =>
        Enumerable.Range(0, int.MaxValue).Select(_ => script());

    private SimFile NewFile(long sizeBytes) => File($"in/{_workloads.Count}", sizeBytes / Block.Bytes);

    // It stands in for the watcher's thread, and for the scanner's surveys.
    private void ReadGroups()
    {
        if (_listing?.SequenceEqual(Kernel.ListGroups()) != true)
        {
            Groups.List(_listing = Kernel.ListGroups(), Now);
        }

        foreach (SimJob job in Kernel.Jobs.Where(job => Controller.Result.Surveys.Contains(job.Id.Name)))
        {
            Groups.Take(new(job.Id.Name, [new(1, 0, 1000, job.Id.Name, job.Environment)]), Now);
        }

        if (_scan != _workers?.Latest)
        {
            Groups.Take(new(null, (_scan = _workers!.Latest).Newcomers), Now);
        }

        _sample.IsCacheMoving = _motion.IsMoving(_sample, default, Controller.Result.IsUnderIo);
        Groups.Read(Kernel, _sample, Settings);
    }

    private void Tick()
    {
        _sample.Time = Now;
        _sample.Mounts.Clear();
        _sample.Mounts.AddRange(_workers is null ? [] : [_workers.TakeSummary()]);
        _sample.Bindings = _workers?.Latest.Bindings ?? [];
        _sample.Placement = new(CpuSet.Of(0), HasSpareCpu);
        (bool hasCgroup, bool isV1) =
            (Backends.Any(backend => backend.Kind == BackendKind.Cgroup), Kernel.Jobs.Any(job => job.IsV1));
        _sample.Support = new()
        {
            HasNodeReclaim = Backends.Any(backend => backend.Kind == BackendKind.Node),
            HasCgroupReclaim = hasCgroup && !isV1,
            HasForceEmpty = hasCgroup && isV1,
            SmallestCacheBytes = isV1 ? 32 * Units.MiB : 0,
            UsesGenerations = Kernel.Jobs.Any(job => job.HidesRefaults),
            NodeCount = Kernel.Nodes.Length,
        };
        Kernel.Fill(_sample);
        Cpus?.Fill(_sample);
        Distort?.Invoke(_sample);
        ReadGroups();
        long before = GC.GetAllocatedBytesForCurrentThread();
        TickResult tick = Controller.Tick(_sample, Settings);
        AllocatedBytes += GC.GetAllocatedBytesForCurrentThread() - before;
        _sample.Results.Clear();
        tick.Reclaims.ForEach(request => Backends.Single(backend => backend.Kind == request.Backend).Start(request));
        _workers?.Act(tick, Now);
        Assert.True(
            tick.Poll > TimeSpan.Zero && tick.Poll <= TimeSpan.FromSeconds(5), "the daemon would spin, or go blind");
        _nextTick = Now + tick.Poll;
        Ticks++;
        ReasonsGiven.Add(Reason);
    }
}
