namespace Pagetide.Tests.Simulation;

/// <summary>Linux's memory management, as far as a policy can see it.</summary>
internal sealed class SimKernel(SimNode[] nodes) : IGroupReader
{
    private const long RequestBytes = 128 * Units.KiB;

    private readonly HashSet<Block> _dirty = [];
    private readonly Queue<Block> _inWriteback = [];
    private MachineSample _counters;
    private double _diskCreditBytes;

    public SimNode[] Nodes => nodes;

    public List<SimJob> Jobs { get; } = [];

    public long DiskWriteBytesPerSecond { get; set; } = 2 * Units.GiB;

    /// <summary>
    /// Cleared for a v1 limit on a large node, whose dirty pages are far under the flushers' threshold.
    /// </summary>
    public bool HasFlushers { get; set; } = true;

    /// <summary>
    /// Null where kswapd takes no time. Else the nodes on which it is awake, and waits for <see cref="RunKswapd"/>.
    /// </summary>
    public HashSet<SimNode>? AwakeNodes { get; set; }

    public long Stalls => _counters.DirectReclaims;

    /// <summary>Writes that had to wait for the disk, because their pool held nothing clean.</summary>
    public long WriterStalls { get; private set; }

    public long KswapdRuns => _counters.KswapdRuns;

    public long ReadBytes { get; private set; }

    /// <summary>All that the files backend has dropped.</summary>
    public long DroppedBytes { get; private set; }

    public SimMemory? MemoryOf(PoolId pool) =>
        nodes.Concat<SimMemory>(Jobs).FirstOrDefault(memory => memory.Id == pool);

    public void Fill(Sample sample)
    {
        sample.Nodes.Clear();
        sample.Nodes.AddRange(nodes.Select(node => node.Read()));
        sample.Machine = _counters with { CacheBytes = nodes.Sum(node => node.CacheBytes), CountsLimits = true };
        sample.DiskReadRequests = ReadBytes / RequestBytes;
    }

    public List<GroupEntry> ListGroups() =>
    [
        .. Jobs.Select(job => new GroupEntry(job.Id.Name, 1)),
        .. Jobs.Where(job => job.ProtectedBytes > 0 || job.HidesRefaults)
            .Select(job => new GroupEntry(job.StepPath, 2)),
    ];

    public bool TryRead(string group, Reading reading, ref CgroupSample sample)
    {
        SimJob? job = Jobs.Find(job => PathFilter.IsUnder(group, job.Id.Name));
        job?.Fill(isStep: group != job.Id.Name, reading, ref sample);
        return job is not null;
    }

    public void Read(Block block, SimNode home, SimJob? job, bool isBound)
    {
        if (block.Node is null && TryCache(block, home, job, isBound))
        {
            ReadBytes += Block.Bytes;
            _counters.RefaultBytes += block.WasEvicted ? Block.Bytes : 0;
            job?.RefaultBytes += block.WasEvicted ? Block.Bytes : 0;
        }

        if (block is { Node: not null, IsDirty: false })
        {
            block.Touch();
        }
    }

    /// <summary>A writer that finds no memory has the flushers woken, and waits.</summary>
    public bool TryWrite(Block block, SimNode home, SimJob? job)
    {
        if (!TryCache(block, home, job, isBound: false))
        {
            WriterStalls++;
            _dirty.ToList().ForEach(StartWriteback);
            return false;
        }

        (block.IsDirty, _counters.DirtiedBytes) = (true, _counters.DirtiedBytes + Block.Bytes);
        block.Node!.DirtyBytes += Block.Bytes;
        job?.DirtyBytes += Block.Bytes;
        _dirty.Add(block);
        if (HasFlushers)
        {
            StartWriteback(block);
        }

        return true;
    }

    public void StartWriteback(Block block)
    {
        if (_dirty.Remove(block))
        {
            _inWriteback.Enqueue(block);
        }
    }

    /// <summary>kswapd wakes for want of a large block, and compaction makes one without evicting.</summary>
    public void WakeKswapd() => _counters.KswapdRuns++;

    /// <summary>One node's kswapd frees that much, and sleeps at the high watermark.</summary>
    public void RunKswapd(SimNode node, long bytes)
    {
        long freedBytes = node.Evict(bytes);
        _counters.EvictedBytes += freedBytes;
        _counters.KswapdBytes += freedBytes;
        if (node.HeadroomBytes >= node.WakeBytes / 4)
        {
            AwakeNodes!.Remove(node);
        }
    }

    public void Allocate(SimNode home) => Place(home, isBound: false)?.AnonymousBytes += Block.Bytes;

    public void WriteBack(double seconds)
    {
        _diskCreditBytes = _inWriteback.Count == 0 ? 0 : _diskCreditBytes + (DiskWriteBytesPerSecond * seconds);
        while (_diskCreditBytes >= Block.Bytes && _inWriteback.TryDequeue(out Block? block))
        {
            (block.IsDirty, _diskCreditBytes) = (false, _diskCreditBytes - Block.Bytes);
            block.Node!.DirtyBytes -= Block.Bytes;
            block.Job?.DirtyBytes -= Block.Bytes;
            block.Touch();
        }
    }

    /// <summary>A write to a reclaim file, or reclaim at a limit.</summary>
    public long Reclaim(SimMemory memory, long bytes)
    {
        long freedBytes = memory.Evict(bytes);
        _counters.EvictedBytes += freedBytes;
        _counters.TargetedBytes += freedBytes;
        return freedBytes;
    }

    /// <summary>fadvise, which no kernel counter shows.</summary>
    public void Drop(Block block)
    {
        block.Evict(isDrop: true);
        DroppedBytes += Block.Bytes;
    }

    private bool TryCache(Block block, SimNode home, SimJob? job, bool isBound)
    {
        if (job?.FreeBytes < Block.Bytes)
        {
            job.Overflows++;
            if (Reclaim(job, Block.Bytes) == 0)
            {
                return false;
            }
        }

        (block.Node, block.Job) = (Place(home, isBound), job);
        return block.Node is not null;
    }

    // kswapd wakes only when no node has room.
    private SimNode? Place(SimNode home, bool isBound)
    {
        if (home.HasRoom)
        {
            return home;
        }

        if (!isBound && Array.Find(nodes, node => node.HasRoom) is SimNode other)
        {
            home.Overflows++;
            return other;
        }

        if (AwakeNodes is not null)
        {
            _counters.KswapdRuns += nodes.Count(AwakeNodes.Add);
            return nodes.Prepend(home).FirstOrDefault(node => node.IsAboveMin) ?? ReclaimDirectly(home);
        }

        _counters.KswapdRuns++;
        long freedBytes = isBound ? home.RunKswapd() : nodes.Sum(node => node.RunKswapd());
        _counters.EvictedBytes += freedBytes;
        _counters.KswapdBytes += freedBytes;
        return home.HasRoom ? home : null;
    }

    private SimNode ReclaimDirectly(SimNode node)
    {
        long freedBytes = node.Evict(Block.Bytes);
        _counters.EvictedBytes += freedBytes;
        _counters.DirectBytes += freedBytes;
        _counters.DirectReclaims++;
        return node;
    }
}
