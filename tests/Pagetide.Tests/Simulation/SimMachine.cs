namespace Pagetide.Tests.Simulation;

/// <summary>
/// A kernel, its workloads and the real controller and trackers in a closed loop, a millisecond at a time.
/// </summary>
[System.Diagnostics.CodeAnalysis.SuppressMessage("Design", "CA1001", Justification = "It holds only simulated files.")]
internal sealed class SimMachine
{
    private static readonly TimeSpan Step = TimeSpan.FromMilliseconds(1);

    private readonly List<Workload> _workloads = [];
    private readonly Sample _sample = new();
    private readonly SimMount _mount = new();
    private readonly SimWorkers? _workers;
    private TimeSpan _nextTick;

    public SimMachine(params SimNode[] nodes)
        : this([BackendKind.Node, BackendKind.Cgroup], nodes)
    {
    }

    public SimMachine(BackendKind[] backends, params SimNode[] nodes)
    {
        Kernel = new(nodes);
        Backends = [.. backends.Except([BackendKind.Files]).Select(kind => new SimBackend(Kernel, kind))];
        _workers = backends.Contains(BackendKind.Files) ? new(_mount) : null;
    }

    public SimKernel Kernel { get; }

    public SimBackend[] Backends { get; }

    public Controller Controller { get; init; } = new();

    public Settings Settings { get; set; } = new();

    public SimNode Node => Kernel.Nodes[0];

    public TimeSpan Now { get; private set; }

    public int Ticks { get; private set; }

    public int Requests => Backends.Sum(backend => backend.Requests);

    public long FreedBytes => Backends.Sum(backend => backend.FreedBytes) + Kernel.DroppedBytes;

    public ReasonCode Reason => Controller.Result.Reason.Code;

    public bool FollowsAFile => _workers?.Tracker.Context.Open.Count > 0;

    public HashSet<ReasonCode> ReasonsGiven { get; } = [];

    /// <summary>Heap memory that the controller has allocated.</summary>
    public long AllocatedBytes { get; private set; }

    /// <summary>As by SIGSTOP, or as on a stock kernel.</summary>
    public bool IsDaemonStopped { get; set; }

    /// <summary>Damages each sample before the controller sees it.</summary>
    public Action<Sample>? Distort { get; set; }

    public int PageBytes { init => _sample.PageBytes = value; }

    /// <summary>Reads data that is never read again.</summary>
    public Workload Stream(long bytesPerSecond, SimNode? home = null, SimJob? job = null) =>
        Read(64 * Units.TiB, bytesPerSecond, home ?? Node, job);

    public Workload Loop(long dataBytes, long bytesPerSecond, SimJob? job = null) =>
        Read(dataBytes, bytesPerSecond, Node, job);

    /// <summary>Reads one new file after another.</summary>
    public Workload ReadInTurn(long fileBytes, long bytesPerSecond)
    {
        (int process, int files) = (_mount.Start(Node.Id), 0);
        SimDescriptor OpenNext() =>
            _mount.Open(process, new KernelCachedFile(Kernel, $"/data/{files++}/input", fileBytes / Block.Bytes));
        SimDescriptor reader = OpenNext();
        return Start(bytesPerSecond, () =>
        {
            Kernel.Read(((KernelCachedFile)reader.File).BlockAt(reader.PositionMiB++), Node, null);
            _mount.Count(process, Block.Bytes);
            if (reader.PositionMiB == reader.File.SizeMiB)
            {
                _mount.Close(reader);
                reader = OpenNext();
            }
        });
    }

    /// <summary>Reads small files in a new random order each epoch.</summary>
    public Workload Shuffle(int files, long bytesPerSecond)
    {
        (int process, Random random, int next) = (_mount.Start(Node.Id), new(1), 0);
        KernelCachedFile[] set =
            [.. Enumerable.Range(0, files).Select(file => new KernelCachedFile(Kernel, $"/data/set/{file}", 1))];
        SimDescriptor open = _mount.Open(process, set[0]);
        return Start(bytesPerSecond, () =>
        {
            Kernel.Read(((KernelCachedFile)open.File).BlockAt(0), Node, null);
            _mount.Count(process, Block.Bytes);
            _mount.Close(open);
            random.Shuffle(++next % files == 0 ? set : []);
            open = _mount.Open(process, set[next % files]);
        });
    }

    public Workload Write(long bytesPerSecond, SimJob? job = null) =>
        Start(bytesPerSecond, () => Kernel.Write(Node, job));

    /// <summary>Touches anonymous memory or fills tmpfs: the kernel's figures for file cache show neither.</summary>
    public Workload Allocate(long bytes, long bytesPerSecond)
    {
        Workload workload = Start(bytesPerSecond, () => Kernel.Allocate(Node));
        workload.StopAtBytes = bytes;
        return workload;
    }

    public Pool PoolOf(SimMemory memory) => Controller.Pools.Single(pool => pool.Id == memory.Id);

    public PoolDirective DirectiveOf(SimMemory memory) => Controller.Result.Streams.For(memory.Id);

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
        for (bool isWoken = false; !isDone(); Now += Step)
        {
            Assert.True(Now < TimeSpan.FromMinutes(3), "the simulation never got there");
            if (!IsDaemonStopped && (isWoken || Now >= _nextTick))
            {
                Tick();
            }

            _workloads.ForEach(workload => workload.Step(Step.TotalSeconds));
            Kernel.WriteBack(Step.TotalSeconds);
            Array.ForEach(Backends, backend => backend.Step(_sample.Results));
            isWoken = (!IsDaemonStopped && _workers?.Step(Now) == true) || _sample.Results.Count > 0;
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

    private Workload Start(long bytesPerSecond, Action touchBlock)
    {
        _workloads.Add(new(bytesPerSecond, touchBlock));
        return _workloads[^1];
    }

    private Workload Read(long sizeBytes, long bytesPerSecond, SimNode home, SimJob? job)
    {
        KernelCachedFile file = new(Kernel, $"/data/{_workloads.Count}", sizeBytes / Block.Bytes);
        SimDescriptor reader = _mount.Open(job is null ? _mount.Start(home.Id) : _mount.Start(home.Id, job.Id), file);
        return Start(bytesPerSecond, () =>
        {
            reader.PositionMiB %= file.SizeMiB;
            Kernel.Read(file.BlockAt(reader.PositionMiB++), home, job);
            _mount.Count(reader.Process, Block.Bytes);
        });
    }

    private void Tick()
    {
        _sample.Time = Now;
        _sample.Mounts.Clear();
        _sample.Mounts.AddRange(_workers is null ? [] : [_workers.TakeSummary()]);
        _sample.Support = new()
        {
            HasNodeReclaim = Backends.Any(backend => backend.Kind == BackendKind.Node),
            HasCgroupReclaim =
                Backends.Any(backend => backend.Kind == BackendKind.Cgroup) && !Kernel.Jobs.Any(job => job.IsV1),
            NodeCount = Kernel.Nodes.Length,
        };
        Kernel.Fill(_sample);
        Distort?.Invoke(_sample);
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
