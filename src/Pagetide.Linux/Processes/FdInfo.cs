namespace Pagetide.Linux.Processes;

/// <summary>
/// /proc/PID/fdinfo/N, which describes a descriptor without touching its file system. The inode is there from 5.14.
/// </summary>
internal readonly record struct FdInfo(long Position, int Flags, long MountId, long? Inode, bool HasLease)
{
    public Access Access => (Flags & Libc.O_ACCMODE) switch
    {
        Libc.O_RDONLY => Access.Read,
        Libc.O_WRONLY => Access.Write,
        _ => Access.ReadWrite,
    };

    /// <summary>
    /// Direct I/O makes no cache, O_PATH needs no permission, and opening a leased file would break the lease.
    /// </summary>
    public bool MayBeFollowed => (Flags & (Libc.O_DIRECT | Libc.O_PATH | Libc.O_DIRECTORY)) == 0 && !HasLease;

    public static FdInfo? Read(int process, int fd) => Parse(KernelFile.Read(ProcPath.Of(process, "fdinfo"u8, fd)));

    /// <summary>Null once the descriptor is closed, or its number is in use for another file.</summary>
    public static FdInfo? Read(OpenFile file) =>
        Read(file.Process.Id, file.Fd) is { MayBeFollowed: true } info
            && info.MountId == file.Mount.Id && info.Inode == file.Inode
            && (info.Inode is not null || HasSamePath(file))
            ? info
            : null;

    // pos:    1048576
    // flags:  0100002
    // mnt_id: 29
    // ino:    393230
    public static FdInfo? Parse(ReadOnlySpan<byte> text)
    {
        int flags = 0;
        foreach (byte octalDigit in Fields.After("flags:"u8, text).Next())
        {
            flags = (flags << 3) | (octalDigit & 7);
        }

        return Fields.After("pos:"u8, text).NextNumber() is long position
            && Fields.After("mnt_id:"u8, text).NextNumber() is long mount
            ? new(position, flags, mount, Fields.After("ino:"u8, text).NextId(), text.IndexOf(" LEASE "u8) >= 0)
            : null;
    }

    private static bool HasSamePath(OpenFile file) => ProcPath.ReadLink(file.Process.Id, file.Fd) == file.Name.Seen;
}
