namespace Pagetide.Core.Discovery;

/// <summary>One line of a process's mountinfo.</summary>
internal sealed record Mount(long Id, long Device, string Point, string Type)
{
    public FileSystemKind Kind { get; } = FileSystems.KindOf(Type);

    /// <summary>
    /// Elsewhere, as on FUSE, closing any descriptor can use up a pending writeback error, which the
    /// application's own fsync or close would then miss.
    /// </summary>
    public bool IsSafeToOpenWhileWritten => Kind == FileSystemKind.Local || Type is "nfs" or "nfs4" or "overlay";

    public bool HasPageCache => Kind is FileSystemKind.Local or FileSystemKind.Network or FileSystemKind.Fuse;
}
