namespace Pagetide.Core.Discovery;

/// <summary>One line of a process's mountinfo.</summary>
internal sealed record Mount(long Id, long Device, string Point, string Type)
{
    /// <summary>The mount point, and the directory of the file system that appears there, as raw paths.</summary>
    public string RawPoint { get; init; } = RawPath.Of(Point);

    /// <inheritdoc cref="RawPoint"/>
    public string RawRoot { get; init; } = "/";

    /// <summary>An overlay's directories, as raw paths, named as whoever mounted it named them.</summary>
    public string[] Layers { get; init; } = [];

    /// <summary>
    /// By their names, an overlay's layers are all local. Only a link among them could prove that wrong.
    /// </summary>
    public bool HasLocalLayers { get; init; }

    public FileSystemKind Kind { get; } = FileSystems.KindOf(Type);

    public bool IsOverlay => Type == "overlay";

    public bool IsLocal => Kind == FileSystemKind.Local || HasLocalLayers;

    public bool HasPageCache => Kind is FileSystemKind.Local or FileSystemKind.Network or FileSystemKind.Fuse;
}
