namespace Pagetide.Cli.Daemon;

/// <summary>
/// Keeps resident memory flat. The records of ended jobs and threads reach the old generation, which the collector
/// would leave alone for megabytes. The live heap is so small that a full collection takes about a millisecond.
/// </summary>
internal sealed class Heap
{
    private const long GarbageWorthCollectingBytes = 1 << 20;

    private long _allocatedBytesAtLast;

    public void Collect()
    {
        if (GC.GetTotalAllocatedBytes() - _allocatedBytesAtLast > GarbageWorthCollectingBytes)
        {
            GC.Collect(GC.MaxGeneration, GCCollectionMode.Aggressive, blocking: true, compacting: true);
            _allocatedBytesAtLast = GC.GetTotalAllocatedBytes();
        }
    }
}
