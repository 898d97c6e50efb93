namespace Pagetide.Core.Streams;

/// <summary>Bounds the mount workers, so that dead servers leave some for local disks, and for other users.</summary>
internal static class WorkerLimits
{
    public const int MaxWorkers = 24;
    public const int MaxReportsWaiting = 4096;

    /// <summary>On all mounts together. One user may have half of them on a mount.</summary>
    public const int MaxFollowedFiles = 1024;

    /// <summary>On all mounts together: a sixteenth of the smallest default of fs.inotify.max_user_watches.</summary>
    public const int MaxWatches = 512;

    /// <summary>In each queue of a mount. What does not fit is left to the kernel.</summary>
    public const int MaxExtents = 16384;

    /// <summary>For one queue, so that the mount's other work gets its turn.</summary>
    public const int MaxOpensPerStep = 1024;

    private const int MaxRemoteWorkers = 16;
    private const int MaxRemoteWorkersOfOneUser = 6;

    /// <param name="running">Each worker's mount, and the user whose I/O started it.</param>
    public static bool AllowsAnother(IReadOnlyCollection<(Mount Mount, uint User)> running, Mount mount, uint user)
    {
        var remote = running.Where(worker => !worker.Mount.IsLocal).ToList();
        return running.Count < MaxWorkers
            && (mount.IsLocal
                || (remote.Count < MaxRemoteWorkers
                    && remote.Count(worker => worker.User == user) < MaxRemoteWorkersOfOneUser));
    }
}
