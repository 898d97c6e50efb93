namespace Pagetide.Tests.Simulation;

/// <summary>The unit of file data that the simulated kernel caches and evicts.</summary>
internal sealed class Block
{
    public const long Bytes = Units.MiB;

    public Block() => (NodeLink, JobLink) = (new(this), new(this));

    public LinkedListNode<Block> NodeLink { get; }

    public LinkedListNode<Block> JobLink { get; }

    /// <summary>Null while it is not cached.</summary>
    public SimNode? Node { get; set; }

    public SimJob? Job { get; set; }

    /// <summary>Dirty, or being written.</summary>
    public bool IsDirty { get; set; }

    /// <summary>Not by fadvise, after which the kernel counts no refault.</summary>
    public bool WasEvicted { get; private set; }

    /// <summary>Makes it the last to be evicted.</summary>
    public void Touch()
    {
        Unlink();
        Node!.Clean.AddLast(NodeLink);
        Job?.Clean.AddLast(JobLink);
    }

    public void Evict(bool isDrop)
    {
        Unlink();
        (Node, Job, WasEvicted) = (null, null, !isDrop);
    }

    private void Unlink()
    {
        NodeLink.List?.Remove(NodeLink);
        JobLink.List?.Remove(JobLink);
    }
}
