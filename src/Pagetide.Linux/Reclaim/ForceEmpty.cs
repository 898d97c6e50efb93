namespace Pagetide.Linux.Reclaim;

/// <summary>
/// Frees the oldest cache of a cgroup v1 limit. mem_cgroup_force_empty looks for a signal between batches, so a timer
/// turns it into a partial reclaim. SIGSTOP and SIGKILL end it too. It touches no limit.
/// </summary>
internal sealed class ForceEmpty(string directory)
{
    private readonly SliceTimer _slices = new();
    private readonly string _path = directory + "/memory.force_empty";
    private readonly string _usagePath = directory + "/memory.usage_in_bytes";

    /// <summary>Opening the file reclaims nothing.</summary>
    public static ReclaimSupport Probe(string directory)
    {
        using Descriptor file = Descriptor.Open(directory + "/memory.force_empty", Libc.O_WRONLY);
        return file.IsOpen ? ReclaimSupport.Plain : ReclaimFile.SupportFor(Errno.Last);
    }

    /// <summary>Frees about that many bytes. Returns 0 or the error number.</summary>
    /// <param name="freedBytes">Less than was freed, if the job has brought in more meanwhile.</param>
    public int Write(long bytes, long cacheBytes, out long freedBytes)
    {
        (int errno, freedBytes) = (0, 0);
        for (int slices = 0; errno == 0 && SliceTimer.IsAnotherDue(slices, freedBytes, bytes); slices++)
        {
            errno = WriteSlice(bytes - freedBytes, cacheBytes - freedBytes, out long sliceBytes);
            freedBytes += sliceBytes;
        }

        return errno;
    }

    private int WriteSlice(long bytes, long cacheBytes, out long freedBytes)
    {
        using Descriptor file = Descriptor.Open(_path, Libc.O_WRONLY);
        (int errno, freedBytes) = (file.IsOpen ? 0 : Errno.Last, 0);
        if (errno == 0)
        {
            TimeSpan slice = _slices.Next(bytes, cacheBytes);
            (long? usedBytes, TimeSpan cpuAtStart) = (KernelFile.ReadNumber(_usagePath), Clock.ThreadCpuTime);
            using (InterruptTimer timer = new(slice))
            {
                errno = timer.IsArmed && Libc.write(file.Fd, "0"u8, 1) >= 0 ? 0 : Errno.Last;
            }

            TimeSpan cpuTime = Clock.ThreadCpuTime - cpuAtStart;
            freedBytes = Math.Max(0, usedBytes - KernelFile.ReadNumber(_usagePath) ?? 0);
            _slices.Note(slice, cpuTime, freedBytes);
        }

        return errno == Errno.EINTR ? 0 : errno;
    }
}
