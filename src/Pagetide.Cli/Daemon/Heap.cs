namespace Pagetide.Cli.Daemon;

/// <summary>
/// Keeps resident memory flat. The records of ended jobs and threads reach the old generation, which the collector
/// would leave alone for megabytes. The live heap is so small that a full collection takes about a millisecond.
/// </summary>
/// <param name="isHelper">It keeps no records, and a pause of its threads is often its job's stall at a limit.</param>
internal sealed class Heap(bool isHelper)
{
    private readonly long _worthCollectingBytes = (isHelper ? 32 : 1) * Units.MiB;

    private long _allocatedBytesAtLast;

    public void Collect()
    {
        if (GC.GetTotalAllocatedBytes() - _allocatedBytesAtLast > _worthCollectingBytes)
        {
            GC.Collect(GC.MaxGeneration, GCCollectionMode.Aggressive, blocking: true, compacting: true);
            _allocatedBytesAtLast = GC.GetTotalAllocatedBytes();
        }
    }
}
