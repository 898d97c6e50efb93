namespace Pagetide.Linux.Cgroups;

/// <summary>
/// The turn to trim cgroups, which may lie within each other: a lock on a file that only root can open.
/// </summary>
internal sealed class CgroupLock(CgroupTree tree) : IDisposable
{
    private readonly Descriptor _file =
        Descriptor.Open(tree.Directory + (tree.IsV2 ? "/memory.reclaim" : "/memory.force_empty"), Libc.O_WRONLY);

    public bool TryTake() => !_file.IsOpen || Libc.flock(_file.Fd, Libc.LOCK_EX | Libc.LOCK_NB) == 0;

    public void Dispose() => _file.Dispose();
}
