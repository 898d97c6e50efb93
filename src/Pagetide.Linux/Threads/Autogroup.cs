using System.Globalization;

namespace Pagetide.Linux.Threads;

/// <summary>
/// The scheduler's group for this session. It shares a CPU between groups first, so against a reader in another
/// session a thread's niceness counts for nothing, and only the group's does.
/// </summary>
internal sealed class Autogroup : IDisposable
{
    private const string Path = "/proc/self/autogroup";

    // A session that was started by another process holds others too, such as a shell's jobs.
    private bool _isOurs = Libc.getsid(0) == Environment.ProcessId;
    private int? _nicenessBefore;

    public void SetRaised(bool isRaised)
    {
        if (!_isOurs || isRaised == _nicenessBefore.HasValue)
        {
            return;
        }

        int before = _nicenessBefore ?? ReadNiceness();
        int wanted = isRaised ? Math.Min(before, Priority.RaisedNiceness) : before;
        int error = KernelFile.Write(Path, wanted.ToString(CultureInfo.InvariantCulture));
        if (error == 0)
        {
            _nicenessBefore = isRaised ? before : null;
        }

        // Without CAP_SYS_ADMIN the kernel takes ten changes a second, so that refusal is tried again.
        _isOurs = error is 0 or Errno.EAGAIN || !isRaised;
    }

    public void Dispose() => SetRaised(false);

    // /autogroup-25 nice -5
    private static int ReadNiceness()
    {
        Fields fields = new(KernelFile.Read(Path));
        return int.TryParse(fields.Skip(2).Next(), CultureInfo.InvariantCulture, out int niceness) ? niceness : 0;
    }
}
