namespace Pagetide.Core.Discovery;

/// <summary>Who a process is to the file system.</summary>
internal sealed record Credentials(uint User, uint Group, uint[] Groups);

/// <summary>A process that is reading or writing, as one scan found it.</summary>
/// <param name="StartTicks">Tells it from a later process with the same id.</param>
/// <param name="Pools">What its I/O fills: the node it runs on, then the limits it is under.</param>
/// <param name="IsProtected">Its cgroup is excluded, or near its memory.min or memory.low.</param>
internal sealed record IoProcess(int Id, long StartTicks, Credentials Credentials, PoolId[] Pools, bool IsProtected)
{
    public int Cpu { get; init; }

    public long Faults { get; init; }

    /// <summary>With those of its ended children.</summary>
    public (long User, long System) CpuTicks { get; init; }

    public bool Writes { get; init; }

    public TimeSpan BusyAt { get; init; }
}

internal enum Access
{
    Read,
    Write,
    ReadWrite,
}

/// <summary>One descriptor that a process has on a file, or a use of the file that has none.</summary>
/// <param name="Inode">The kernel shows it from 5.14. It may use all 64 bits.</param>
internal sealed record OpenFile(IoProcess Process, int Fd, Mount Mount, long? Inode, FileName Name, Access Access)
{
    /// <summary>The <see cref="Fd"/> of a mapping, or of a loop device's file.</summary>
    public const int NoDescriptor = -1;

    public bool IsMapped { get; init; }

    public bool IsReadOnce { get; init; }

    public bool HasDescriptor => Fd != NoDescriptor;

    public bool CanWrite => Access != Access.Read;

    /// <summary>Without an inode number the path must do, and pinning tells files of one name apart.</summary>
    public long Key => Inode ?? Name.Seen.GetHashCode();

    /// <summary>The process writes, though perhaps to another file.</summary>
    public bool MayBeWriting => CanWrite && Process.Writes;

    public bool IsWriting(in FileState state) => MayBeWriting && (Access == Access.Write || state.WasJustModified);

    public OpenFile With(IoProcess latest) => ReferenceEquals(latest, Process) ? this : this with { Process = latest };
}

internal enum ReportKind
{
    /// <summary>It may be a large stream.</summary>
    Open,

    /// <summary>It was open only for a moment: a sign of many files being used in turn.</summary>
    Closed,

    /// <summary>Its process has stopped doing I/O, perhaps because the server is dead.</summary>
    Stalled,
}

/// <summary>What the scanner tells a mount's worker.</summary>
internal readonly record struct FileReport(ReportKind Kind, OpenFile File);
