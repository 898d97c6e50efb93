namespace Pagetide.Core.Discovery;

/// <summary>One line of a process's mountinfo.</summary>
internal sealed record Mount(long Id, long Device, string Point, string Type)
{
    /// <summary>The mount point, and the directory of the file system that appears there, as raw paths.</summary>
    public string RawPoint { get; init; } = RawPath.Of(Point);

    /// <inheritdoc cref="RawPoint"/>
    public string RawRoot { get; init; } = "/";

    public bool IsOnLoopDevice { get; init; }

    /// <summary>An overlay does not say what it lies on.</summary>
    public bool MayBeImage => IsOnLoopDevice || Type == "overlay";

    public FileSystemKind Kind { get; } = FileSystems.KindOf(Type);

    /// <summary>
    /// Elsewhere, as on FUSE, closing any descriptor can use up a pending writeback error, which the
    /// application's own fsync or close would then miss.
    /// </summary>
    public bool IsSafeToOpenWhileWritten => Kind == FileSystemKind.Local || Type is "nfs" or "nfs4" or "overlay";

    public bool HasPageCache => Kind is FileSystemKind.Local or FileSystemKind.Network or FileSystemKind.Fuse;
}
