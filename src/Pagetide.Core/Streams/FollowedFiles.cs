namespace Pagetide.Core.Streams;

/// <summary>The large files of one mount that jobs have open: which are followed, and how many.</summary>
internal sealed class FollowedFiles(long folioBytes)
{
    /// <summary>However full the other mounts are, this one may have so many.</summary>
    private const int MinFiles = 16;

    private readonly Dictionary<string, FollowedFile> _files = [];

    public Dictionary<string, FollowedFile>.ValueCollection All => _files.Values;

    public FollowedFile? Find(FileName name) => _files.GetValueOrDefault(name.Key);

    /// <summary>Returns whether it has begun to follow the file.</summary>
    public bool Add(OpenFile report, in PoolDirective pool, bool isCapped, FileUsage usage, TimeSpan now)
    {
        // Only a file that is larger than its pool can bring in more than that holds.
        bool isWanted =
            isCapped || report.IsObservedIn(pool) || (pool.DropsBehind && report.SizeBytes > pool.CapacityBytes);
        bool isNew = Find(report.Name) is null && isWanted && !(report.SizeBytes < FollowedFile.MinBytes)
            && HasRoomFor(report.Process.Credentials.User, usage);
        if (isNew)
        {
            _files[report.Name.Key] = new(report, folioBytes, now);
        }

        Find(report.Name)?.Add(report, now);
        return isNew;
    }

    public void ForgetClosed() => _files.RemoveWhere(static file => file.Holder is null);

    public void Clear() => _files.Clear();

    private bool HasRoomFor(uint user, FileUsage usage) =>
        _files.Count < MinFiles
        || (Math.Max(_files.Count, usage.FollowedFiles) < WorkerLimits.MaxFollowedFiles
            && (_files.Count < WorkerLimits.MaxFollowedFiles / 2
                || All.Count(file => file.File.Process.Credentials.User == user) < WorkerLimits.MaxFollowedFiles / 2));
}
