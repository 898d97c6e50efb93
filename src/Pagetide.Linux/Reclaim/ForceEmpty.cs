namespace Pagetide.Linux.Reclaim;

/// <summary>
/// Frees the oldest cache of a cgroup v1 limit. mem_cgroup_force_empty looks for a signal between batches, so a timer
/// turns it into a partial reclaim. SIGSTOP and SIGKILL end it too. It touches no limit.
/// </summary>
internal sealed class ForceEmpty(string directory)
{
    private readonly SliceTimer _slices = NewTimer();
    private readonly string _path = directory + "/memory.force_empty";
    private readonly string _usagePath = directory + "/memory.usage_in_bytes";

    /// <inheritdoc cref="SliceTimer.SmallestCacheBytes"/>
    public static long SmallestCacheBytes { get; } = NewTimer().SmallestCacheBytes;

    /// <summary>Opening the file reclaims nothing.</summary>
    public static ReclaimSupport Probe(string directory)
    {
        using Descriptor file = Descriptor.Open(directory + "/memory.force_empty", Libc.O_WRONLY);
        return file.IsOpen ? ReclaimSupport.Plain : ReclaimFile.SupportFor(Errno.Last);
    }

    /// <summary>Frees about that many bytes. It reports less, if the job has brought in more meanwhile.</summary>
    public Written Write(long bytes, long cacheBytes)
    {
        Written all = new(0, HadNoTime: true);
        for (int slices = 0; all.Errno == 0 && SliceTimer.IsAnotherDue(slices, all.FreedBytes, bytes)
            && _slices.Next(bytes - all.FreedBytes, cacheBytes - all.FreedBytes) is TimeSpan slice; slices++)
        {
            Written one = WriteSlice(slice);
            all = new(one.Errno, all.FreedBytes + one.FreedBytes, all.HadNoTime && one.HadNoTime);
        }

        return all;
    }

    private static SliceTimer NewTimer() =>
        new(SliceTimer.FastestBytesPerSecond(Environment.OSVersion.Version, Environment.SystemPageSize));

    private Written WriteSlice(TimeSpan slice)
    {
        using Descriptor file = Descriptor.Open(_path, Libc.O_WRONLY);
        if (!file.IsOpen)
        {
            return new(Errno.Last);
        }

        (long? usedBytes, TimeSpan cpuAtStart) = (KernelFile.ReadNumber(_usagePath), Clock.ThreadCpuTime);
        int errno;
        using (InterruptTimer timer = new(slice))
        {
            errno = timer.IsArmed && Libc.write(file.Fd, "0"u8, 1) >= 0 ? 0 : Errno.Last;
        }

        TimeSpan cpuTime = Clock.ThreadCpuTime - cpuAtStart;
        long freedBytes = Math.Max(0, usedBytes - KernelFile.ReadNumber(_usagePath) ?? 0);
        _slices.Note(cpuTime, freedBytes);
        return new(
            errno == Errno.EINTR ? 0 : errno,
            freedBytes,
            freedBytes == 0 && SliceTimer.WasSpentWaiting(slice, cpuTime));
    }
}
