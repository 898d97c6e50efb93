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

/// <summary>Evicts a file or a tree.</summary>
internal sealed class TreeEviction(string path) : TreeWalk(Encoding.UTF8.GetBytes(path))
{
    private const int MaxExamples = 10;

    private volatile PathEviction _progress = new(path);

    /// <summary>Any thread may read it.</summary>
    public PathEviction Progress => _progress;

    /// <summary>Why the path cannot be evicted, or null. A link that the user has named is followed.</summary>
    public string? FindObstacle() =>
        !FileStatus.TryRead([.. Encoding.UTF8.GetBytes(_progress.Path), 0], out FileStatus status)
            ? Errno.Describe(Errno.Last)
        : status.IsRegular || status.IsDirectory ? null
        : "it is neither a file nor a directory";

    protected override void OnSkipped() => _progress = _progress with { Skipped = _progress.Skipped + 1 };

    protected override void OnFile(Descriptor pinned, in FileStatus status, FileSystemType type)
    {
        (FileEviction file, PathEviction sum) = (FileEviction.Run(pinned, status.SizeBytes, type), _progress);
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
        if (file.Error is not null)
        {
            OnFailed(file.Error);
        }
    }

    protected override void OnFailed(string cause) => _progress =
        _progress with { FailedFiles = _progress.FailedFiles + 1, Failed = With(_progress.Failed, cause, null) };

    private FileProblem[] With(FileProblem[] examples, string cause, long? stayedBytes) => examples.Length < MaxExamples
        ? [.. examples, new(Encoding.UTF8.GetString(Name), cause, stayedBytes)]
        : examples;
}
