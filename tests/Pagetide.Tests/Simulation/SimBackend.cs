namespace Pagetide.Tests.Simulation;

public enum Fault
{
    None,
    FreesDouble,
    FreesNothing,
    FallsShort,
    Fails,
    Hangs,
}

/// <summary>
/// A reclaim file whose requests take simulated time. Like the kernel's, it takes any request. It fails the test on
/// one that reaches past the clean, cold cache or under the floor.
/// </summary>
internal sealed class SimBackend(SimKernel kernel, BackendKind kind)
{
    public const long ThrottledPieceBytes = 2 * Units.MiB;

    private const long BytesPerMillisecond = 12 * Units.MiB;

    private static readonly Tuning Defaults = new();

    private readonly List<(ReclaimRequest Request, long LeftBytes)> _running = [];

    public BackendKind Kind => kind;

    public Fault Fault { get; set; }

    public bool MayTakeHotCache { get; set; }

    /// <summary>A cap knows no floor.</summary>
    public bool IsForCap { get; set; }

    /// <summary>It writes in small pieces, as beside a job.</summary>
    public bool IsThrottled { get; set; }

    public long AskedBytes { get; private set; }

    public int Requests { get; private set; }

    public long LargestRequestBytes { get; private set; }

    public long FreedBytes { get; private set; }

    public int MaxAtOnce { get; private set; }

    public int Running => _running.Count;

    public void Start(ReclaimRequest request)
    {
        SimMemory memory = kernel.MemoryOf(request.Pool)!;
        if (!MayTakeHotCache)
        {
            long floorBytes = Defaults.CacheFloor.BytesOf(memory.TotalBytes);
            Assert.True(request.Bytes <= memory.CleanColdBytes - memory.ProtectedBytes, "asked for hot or dirty cache");
            Assert.True(IsForCap || request.Bytes <= memory.CacheBytes - floorBytes, "asked for cache under the floor");
        }

        _running.Add((request, request.Bytes));
        Requests++;
        AskedBytes += request.Bytes;
        LargestRequestBytes = Math.Max(LargestRequestBytes, request.Bytes);
        MaxAtOnce = Math.Max(MaxAtOnce, _running.Count);
    }

    /// <summary>Works for a millisecond, and adds the requests that ended.</summary>
    public void Step(List<ReclaimResult> results)
    {
        for (int i = _running.Count - 1; i >= 0 && Fault != Fault.Hangs; i--)
        {
            (ReclaimRequest request, long leftBytes) = _running[i];

            // Each millisecond is one write. A node's file frees a 4,096th of its cache, however little is asked.
            long pieceBytes = request.PieceBytes(leftBytes, IsThrottled ? ThrottledPieceBytes : BytesPerMillisecond);
            long passBytes = kind == BackendKind.Node ? kernel.MemoryOf(request.Pool)!.CacheBytes / 4096 : 0;
            Free(request.Pool, Math.Max(passBytes, pieceBytes));
            _running[i] = (request, leftBytes - pieceBytes);
            if (leftBytes <= pieceBytes)
            {
                _running.RemoveAt(i);
                string? error = Fault switch { Fault.FallsShort => "EAGAIN", Fault.Fails => "EINVAL", _ => null };
                bool isMeasured = Fault == Fault.None && kernel.MemoryOf(request.Pool) is SimJob { IsV1: true };
                results.Add(new(request, error, isMeasured ? request.Bytes : 0));
            }
        }
    }

    // The root cgroup's memory.reclaim takes from every node.
    private void Free(PoolId pool, long bytes)
    {
        bytes *= Fault switch { Fault.None => 1, Fault.FreesDouble => 2, _ => 0 };
        FreedBytes += kernel.MemoryOf(pool) is not SimMemory memory ? 0
            : kind == BackendKind.Cgroup && memory is SimNode
                ? kernel.Nodes.Sum(node => kernel.Reclaim(node, bytes / kernel.Nodes.Length))
            : kernel.Reclaim(memory, bytes);
    }
}
