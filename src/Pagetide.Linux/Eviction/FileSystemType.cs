using System.Runtime.InteropServices;

namespace Pagetide.Linux.Eviction;

/// <summary>What statfs says of a file's file system.</summary>
/// <param name="HasData">It is not /proc, /sys or their like, where even opening a file can act.</param>
internal readonly record struct FileSystemType(bool HasData, bool IsInMemory, bool IsOverlay)
{
    private const long TMPFS_MAGIC = 0x01021994;
    private const long RAMFS_MAGIC = 0x858458f6;
    private const long OVERLAYFS_SUPER_MAGIC = 0x794c7630;
    private const long FUSE_SUPER_MAGIC = 0x65735546;

    public static FileSystemType Of(Descriptor pinned)
    {
        // struct statfs: the type, the block size, the number of blocks.
        Span<long> fields = stackalloc long[16];
        bool isKnown = Libc.statfs(ProcPath.OfOwn(pinned.Fd), MemoryMarshal.AsBytes(fields)) == 0;
        bool isInMemory = fields[0] is TMPFS_MAGIC or RAMFS_MAGIC;
        return new(
            HasData: !isKnown || isInMemory || fields[0] == FUSE_SUPER_MAGIC || fields[2] > 0,
            isInMemory,
            IsOverlay: fields[0] == OVERLAYFS_SUPER_MAGIC);
    }
}
