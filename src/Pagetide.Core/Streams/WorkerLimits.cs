namespace Pagetide.Core.Streams;

/// <summary>Bounds the mount workers, so that dead servers leave some for local disks, and for other users.</summary>
internal static class WorkerLimits
{
    public const int MaxWorkers = 24;
    public const int MaxReportsWaiting = 4096;

    /// <summary>A file that others open and close all the time wakes its worker no more often than this.</summary>
    public static readonly TimeSpan MinCloseWakeInterval = TimeSpan.FromMilliseconds(2);

    private const int MaxRemoteWorkers = 16;
    private const int MaxRemoteWorkersOfOneUser = 6;

    /// <param name="running">Each worker's mount, and the user whose I/O started it.</param>
    public static bool AllowsAnother(IReadOnlyCollection<(Mount Mount, uint User)> running, Mount mount, uint user)
    {
        var remote = running.Where(worker => worker.Mount.Kind != FileSystemKind.Local).ToList();
        return running.Count < MaxWorkers
            && (mount.Kind == FileSystemKind.Local
                || (remote.Count < MaxRemoteWorkers
                    && remote.Count(worker => worker.User == user) < MaxRemoteWorkersOfOneUser));
    }
}
