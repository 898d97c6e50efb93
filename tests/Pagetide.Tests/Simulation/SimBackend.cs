using Pagetide.Core.Backends;
using Pagetide.Core.Policies;
using Pagetide.Core.Sampling;
using Pagetide.Core.Text;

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
/// A backend whose slices take simulated time. In every simulation it checks each request against the "never" rules.
/// </summary>
internal sealed class SimBackend(SimKernel kernel, BackendKind kind) : IBackend
{
    private const long BytesPerMillisecond = 12 * Units.MiB;

    private static readonly Tuning Defaults = new();

    private readonly List<(Slice Slice, long LeftBytes)> _running = new(64);

    public BackendKind Kind => kind;

    public Fault Fault { get; set; }

    public bool MayTakeHotCache { get; set; }

    public int Requests { get; private set; }

    public long LargestRequestBytes { get; private set; }

    public long FreedBytes { get; private set; }

    public int MostAtOnce { get; private set; }

    public Aim AimAt(Pool pool) => (kind, kernel.MemoryOf(pool)) switch
    {
        (BackendKind.Node, SimJob) or (BackendKind.Cgroup, SimJob { IsV1: true }) => Aim.None,
        (BackendKind.Cgroup, SimNode) when kernel.Nodes.Length > 1 => Aim.Machine,
        _ => Aim.Pool,
    };

    public bool TryStart(Slice slice)
    {
        SimMemory memory = kernel.MemoryOf(slice.Pool)!;
        if (kind == BackendKind.Files && (slice.SpentOnly || memory.Clean.Count == 0))
        {
            return false;
        }

        if (!MayTakeHotCache)
        {
            Assert.True(
                slice.Bytes <= memory.CleanColdBytes - memory.ProtectedBytes,
                "asked for more than the clean, cold cache");
            Assert.True(slice.Bytes <= memory.CacheBytes - FloorOf(memory), "asked for cache under the floor");
        }

        _running.Add((slice, slice.Bytes));
        Requests++;
        LargestRequestBytes = Math.Max(LargestRequestBytes, slice.Bytes);
        MostAtOnce = Math.Max(MostAtOnce, _running.Count);
        return true;
    }

    /// <summary>Works for a millisecond. True if a slice ended, which wakes the control thread.</summary>
    public bool Step()
    {
        int before = _running.Count;
        for (int i = before - 1; i >= 0 && Fault != Fault.Hangs; i--)
        {
            (Slice slice, long left) = _running[i];
            Free(slice.Pool, Math.Min(left, BytesPerMillisecond));
            _running[i] = (slice, left - BytesPerMillisecond);
            if (left <= BytesPerMillisecond)
            {
                _running.RemoveAt(i);
                Finish(slice);
            }
        }

        return _running.Count < before;
    }

    private static long FloorOf(SimMemory memory) => Defaults.CacheFloor.BytesOf(memory.TotalBytes);

    private void Free(Pool pool, long bytes)
    {
        bytes *= Fault switch { Fault.None => 1, Fault.FreesDouble => 2, _ => 0 };
        FreedBytes += kernel.MemoryOf(pool) is not SimMemory memory ? 0
            : kind == BackendKind.Files ? kernel.Drop(memory, bytes)
            : AimAt(pool) == Aim.Machine ? kernel.Nodes.Sum(node => kernel.Reclaim(node, bytes / kernel.Nodes.Length))
            : kernel.Reclaim(memory, bytes);
    }

    private void Finish(Slice slice)
    {
        (Outcome outcome, string? error) = Fault switch
        {
            Fault.FallsShort => (Outcome.Short, "EAGAIN"),
            Fault.Fails => (Outcome.Failed, "EINVAL"),
            _ => (Outcome.Done, null),
        };
        slice.End(outcome, error);
    }
}
