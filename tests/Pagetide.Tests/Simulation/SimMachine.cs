using Pagetide.Core;
using Pagetide.Core.Backends;
using Pagetide.Core.Policies;
using Pagetide.Core.Sampling;

namespace Pagetide.Tests.Simulation;

/// <summary>A kernel, its workloads and the real controller in a closed loop, a millisecond at a time.</summary>
internal sealed class SimMachine
{
    private static readonly TimeSpan Step = TimeSpan.FromMilliseconds(1);

    private readonly List<Workload> _workloads = [];
    private readonly Sample _sample = new();
    private TimeSpan _nextTick;

    public SimMachine(params SimNode[] nodes)
        : this([BackendKind.Node, BackendKind.Cgroup], nodes)
    {
    }

    public SimMachine(BackendKind[] backends, params SimNode[] nodes)
    {
        Kernel = new(nodes);
        Backends = [.. backends.Select(kind => new SimBackend(Kernel, kind))];
        Controller = new(new AdaptivePolicy(new()), new(Backends));
    }

    public SimKernel Kernel { get; }

    public SimBackend[] Backends { get; }

    public Controller Controller { get; }

    public SimNode Node => Kernel.Nodes[0];

    public TimeSpan Now { get; private set; }

    public int Ticks { get; private set; }

    public int Requests => Backends.Sum(backend => backend.Requests);

    public long FreedBytes => Backends.Sum(backend => backend.FreedBytes);

    public ReasonCode Reason => Controller.Reason.Code;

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
        Start(bytesPerSecond, () => Kernel.Read(new(), home ?? Node, job));

    public Workload Loop(long dataBytes, long bytesPerSecond, SimJob? job = null)
    {
        Block[] data = new Block[dataBytes / Block.Bytes];
        long next = 0;
        return Start(bytesPerSecond, () => Kernel.Read(data[next++ % data.Length] ??= new(), Node, job));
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
            isWoken = false;
            foreach (SimBackend backend in Backends)
            {
                isWoken |= backend.Step();
            }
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

    private void Tick()
    {
        long before = GC.GetAllocatedBytesForCurrentThread();
        Controller.Chain.NoteOutcomes(_sample);
        AllocatedBytes += GC.GetAllocatedBytesForCurrentThread() - before;

        _sample.Time = Now;
        Kernel.Fill(_sample);
        Distort?.Invoke(_sample);

        before = GC.GetAllocatedBytesForCurrentThread();
        TimeSpan poll = Controller.Tick(_sample, Kernel.DroppedBytes);
        AllocatedBytes += GC.GetAllocatedBytesForCurrentThread() - before;

        Assert.True(poll > TimeSpan.Zero && poll <= TimeSpan.FromSeconds(5), "the daemon would spin, or go blind");
        _nextTick = Now + poll;
        Ticks++;
        ReasonsGiven.Add(Reason);
    }
}
