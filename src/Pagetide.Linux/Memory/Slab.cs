namespace Pagetide.Linux.Memory;

internal static class Slab
{
    /// <summary>Frees every node's unused dentries and inodes, and shrinks ZFS's ARC. False without root.</summary>
    public static bool TryDropAll() => KernelFile.Write("/proc/sys/vm/drop_caches", "2") == 0;
}
