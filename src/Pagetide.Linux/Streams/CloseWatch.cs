namespace Pagetide.Linux.Streams;

/// <summary>
/// A mount worker's sleep, which ends as soon as anybody closes a file that the worker has open. At the next poll
/// would be too late: by then a job's script has tried to unmount.
/// </summary>
internal sealed class CloseWatch : IWorkerSleep
{
    private readonly Dictionary<int, bool> _wasClosed = [];
    private Inotify? _inotify;
    private Descriptor _wake;
    private TimeSpan _wokenAt;

    public bool HasEvents => _inotify is not null && Poll(_inotify.Events, default, default);

    public void Prepare() => _inotify ??= new();

    /// <summary>Returns the watch, or -1.</summary>
    public int Add(Descriptor file)
    {
        int watch = _inotify?.Add(file, Inotify.IN_CLOSE_WRITE | Inotify.IN_CLOSE_NOWRITE) ?? -1;
        _wasClosed[watch] = false;
        return watch;
    }

    public void Remove(int watch)
    {
        _wasClosed.Remove(watch);
        _inotify?.Remove(watch);
    }

    public bool TakeEvent(int watch)
    {
        bool wasClosed = _wasClosed.GetValueOrDefault(watch);
        _wasClosed[watch] = false;
        return wasClosed;
    }

    public void Open() => _wake = new(Libc.eventfd(0, Libc.O_NONBLOCK | Libc.O_CLOEXEC));

    public void Interrupt() => _ = Libc.write(_wake.Fd, [1, 0, 0, 0, 0, 0, 0, 0], sizeof(long));

    public void Sleep(TimeSpan time)
    {
        TimeSpan deaf = Times.Min(time, _wokenAt + WorkerLimits.MinCloseWakeInterval - Clock.Now);
        if ((deaf > TimeSpan.Zero && Poll(_wake, default, deaf)) || Poll(_wake, _inotify?.Events ?? default, time))
        {
            _ = Libc.read(_wake.Fd, stackalloc byte[sizeof(long)], sizeof(long));
            _inotify?.Drain(NoteClose);
        }
    }

    public void Close()
    {
        _wake.Dispose();
        _wake = default;
    }

    /// <summary>Closing an inotify instance takes milliseconds, so it is not done under the worker's lock.</summary>
    public void Release()
    {
        _inotify?.Dispose();
        _inotify = null;
    }

    // struct pollfd: the descriptor, then POLLIN. A negative descriptor is passed over.
    private static bool Poll(Descriptor first, Descriptor second, TimeSpan time)
    {
        (long seconds, long ticks) = Math.DivRem(time.Ticks, TimeSpan.TicksPerSecond);
        Span<int> descriptors = [first.Fd, 1, second.Fd, 1];
        return Libc.ppoll(descriptors, 2, [seconds, ticks * TimeSpan.NanosecondsPerTick], signals: 0) > 0;
    }

    private void NoteClose(int watch, uint mask, ReadOnlySpan<byte> name)
    {
        if (_wasClosed.Remove(watch))
        {
            (_wasClosed[watch], _wokenAt) = (true, Clock.Now);
        }
    }
}
