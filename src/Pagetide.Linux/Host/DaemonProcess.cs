using System.Runtime.InteropServices;

namespace Pagetide.Linux.Host;

/// <summary>Sets this process up as a daemon: its signals and its limit on descriptors.</summary>
internal sealed partial class DaemonProcess : IDisposable
{
    private const int RLIMIT_NOFILE = 7;

    private readonly PosixSignalRegistration[] _handlers;

    public DaemonProcess(Action onStop, Action onReload)
    {
        // Jobs' files alone could use up the usual 1,024, and then no file of /proc could be read.
        Span<ulong> softAndHard = stackalloc ulong[2];
        if (getrlimit(RLIMIT_NOFILE, softAndHard) == 0)
        {
            _ = setrlimit(RLIMIT_NOFILE, [softAndHard[1], softAndHard[1]]);
        }

        // A shell or a job's launcher may have left these ignored or blocked, and the runtime would keep them so.
        Signals.Receive(Signals.Terminate, Signals.Interrupt, Signals.Hangup);
        Signals.Ignore(Signals.BrokenPipe);
        _handlers = [On(PosixSignal.SIGTERM, onStop), On(PosixSignal.SIGINT, onStop), On(PosixSignal.SIGHUP, onReload)];
    }

    /// <summary>Tells another daemon to reload. Returns why it could not, or null.</summary>
    public static string? Reload(int process) =>
        Libc.kill(process, Signals.Hangup) == 0 ? null : Errno.Describe(Errno.Last);

    public void Dispose() => Array.ForEach(_handlers, handler => handler.Dispose());

    private static PosixSignalRegistration On(PosixSignal signal, Action action) =>
        PosixSignalRegistration.Create(signal, context =>
        {
            context.Cancel = true;
            action();
        });

    [LibraryImport("libc")]
    private static partial int getrlimit(int resource, Span<ulong> softAndHard);

    [LibraryImport("libc")]
    private static partial int setrlimit(int resource, ReadOnlySpan<ulong> softAndHard);
}
