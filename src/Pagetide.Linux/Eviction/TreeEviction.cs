using System.Text;

namespace Pagetide.Linux.Eviction;

/// <summary>A file that was not wholly evicted, and why.</summary>
internal sealed record FileProblem(string Path, string Cause, long? StayedBytes);

/// <summary>What has come of evicting one path so far.</summary>
internal sealed record PathEviction(string Path)
{
    public long Files { get; init; }

    public long EvictedBytes { get; init; }

    public long StayedBytes { get; init; }

    public long StayedFiles { get; init; }

    /// <summary>Evicted too, but the kernel does not show this user what they had cached.</summary>
    public long UnmeasuredFiles { get; init; }

    /// <summary>Links, devices, FIFOs, sockets, and file systems such as /proc.</summary>
    public long Skipped { get; init; }

    public long FailedFiles { get; init; }

    /// <summary>The first few.</summary>
    public FileProblem[] Stayed { get; init; } = [];

    /// <summary>The first few.</summary>
    public FileProblem[] Failed { get; init; } = [];
}

/// <summary>
/// Evicts a file or a tree. Each entry is pinned with O_PATH and checked there, so no link is followed and nothing but
/// a regular file or a directory is opened. It remembers only the directories above the current entry.
/// </summary>
internal sealed class TreeEviction(string path)
{
    private const int MaxExamples = 10;

    /// <summary>Each level holds two descriptors, of the usual 1,024.</summary>
    private const int MaxDepth = 400;

    private readonly List<byte> _name = [.. Encoding.UTF8.GetBytes(path.TrimEnd('/'))];
    private volatile PathEviction _progress = new(path);
    private (long Device, FileSystemType Type)? _fileSystem;

    /// <summary>Any thread may read it.</summary>
    public PathEviction Progress => _progress;

    /// <summary>Why the path cannot be evicted, or null. A link that the user has named is followed.</summary>
    public string? FindObstacle() =>
        !FileStatus.TryRead([.. Encoding.UTF8.GetBytes(path), 0], out FileStatus status) ? Errno.Describe(Errno.Last)
        : status.IsRegular || status.IsDirectory ? null
        : "it is neither a file nor a directory";

    public void Run()
    {
        using Descriptor top = Descriptor.Open(path, Libc.O_PATH);
        Visit(top, depth: 0);
    }

    private void Visit(Descriptor pinned, int depth)
    {
        if (!pinned.IsOpen || !FileStatus.TryRead(pinned.Fd, out FileStatus status))
        {
            // A file that has gone since it was listed has no cache.
            Fail(Errno.Last == Errno.ENOENT ? null : Errno.Describe(Errno.Last));
        }
        else if (!(status.IsRegular || status.IsDirectory) || TypeOf(pinned, status) is not { HasData: true } type)
        {
            _progress = _progress with { Skipped = _progress.Skipped + 1 };
        }
        else if (status.IsRegular)
        {
            Add(FileEviction.Run(pinned, status.SizeBytes, type), type);
        }
        else
        {
            List(pinned, depth);
        }
    }

    private void List(Descriptor pinned, int depth)
    {
        Descriptor directory = depth < MaxDepth ? pinned.OpenChild(".", Libc.O_DIRECTORY) : default;
        Fail(directory.IsOpen ? null
            : depth < MaxDepth ? $"cannot list it: {Errno.Describe(Errno.Last)}"
            : $"it lies over {MaxDepth} directories deep; name it with a --path of its own");
        using DirectoryReader entries = new(directory);
        for (int length = _name.Count; entries.MoveNext(); _name.RemoveRange(length, _name.Count - length))
        {
            _name.Add((byte)'/');
            _name.AddRange(entries.Name[..^1]);
            using Descriptor entry = directory.OpenChild(entries.Name, Libc.O_PATH | Libc.O_NOFOLLOW);
            Visit(entry, depth + 1);
        }
    }

    private FileSystemType TypeOf(Descriptor pinned, in FileStatus status)
    {
        if (_fileSystem?.Device != status.Device)
        {
            _fileSystem = (status.Device, FileSystemType.Of(pinned));
        }

        return _fileSystem.Value.Type;
    }

    private void Add(FileEviction file, FileSystemType type)
    {
        PathEviction sum = _progress;
        string cause = type.IsInMemory ? "its file system is in memory" : "it is mapped, locked or being written";
        _progress = sum with
        {
            Files = sum.Files + 1,
            EvictedBytes = sum.EvictedBytes + (file.EvictedBytes ?? 0),
            StayedBytes = sum.StayedBytes + (file.StayedBytes ?? 0),
            StayedFiles = sum.StayedFiles + (file.StayedBytes > 0 ? 1 : 0),
            UnmeasuredFiles = sum.UnmeasuredFiles + (file is { StayedBytes: null, Error: null } ? 1 : 0),
            Stayed = file.StayedBytes > 0 ? With(sum.Stayed, cause, file.StayedBytes) : sum.Stayed,
        };
        Fail(file.Error);
    }

    private void Fail(string? cause)
    {
        if (cause is not null)
        {
            _progress =
                _progress with
                {
                    FailedFiles = _progress.FailedFiles + 1,
                    Failed = With(_progress.Failed, cause, null),
                };
        }
    }

    private FileProblem[] With(FileProblem[] examples, string cause, long? stayedBytes) => examples.Length < MaxExamples
        ? [.. examples, new(Encoding.UTF8.GetString([.. _name]), cause, stayedBytes)]
        : examples;
}
