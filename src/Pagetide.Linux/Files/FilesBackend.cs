using Pagetide.Core.Backends;
using Pagetide.Core.Sampling;
using Pagetide.Linux.Reclaim;
using Pagetide.Linux.Threads;

namespace Pagetide.Linux.Files;

/// <summary>
/// Drops the data that streams have brought in, with fadvise. It works on any kernel, and without root.
/// </summary>
internal sealed class FilesBackend(SourceTable table) : IProbedBackend
{
    public BackendKind Kind => BackendKind.Files;

    public Availability Availability { get; private set; } = Availability.Unknown;

    public bool IsChosen { get; set; } = true;

    public void Probe()
    {
        string ability = Environment.IsPrivilegedProcess
            ? "drops streamed files behind their readers"
            : "drops the files that this user streams";
        Availability = File.Exists("/proc/self/io")
            ? new(true, ability)
            : new(false, "this kernel has no /proc/PID/io to find readers by; it needs CONFIG_TASK_IO_ACCOUNTING");
    }

    public Aim AimAt(Pool pool) => Aim.Pool;

    public bool TryStart(Slice slice) => IsChosen && table.TryServe(slice, Clock.Now);
}
