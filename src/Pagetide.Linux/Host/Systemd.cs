using System.Text;

namespace Pagetide.Linux.Host;

/// <summary>The sd_notify protocol. Without systemd it does nothing, and it never blocks.</summary>
internal sealed class Systemd : IDisposable
{
    private readonly string? _address = Environment.GetEnvironmentVariable("NOTIFY_SOCKET");
    private readonly TimeSpan? _watchdog =
        long.TryParse(Environment.GetEnvironmentVariable("WATCHDOG_USEC"), out long microseconds)
            ? TimeSpan.FromMicroseconds(microseconds)
            : null;

    private readonly Lock _gate = new();
    private Descriptor _socket;
    private TimeSpan _nextPing;

    public void Notify(string message) => Send(Encoding.UTF8.GetBytes(message));

    /// <summary>Called from the control loop alone, so that the watchdog vouches for it.</summary>
    public void KeepAlive(TimeSpan now)
    {
        if (_watchdog is TimeSpan limit && now >= _nextPing)
        {
            _nextPing = now + (limit / 4);
            Send("WATCHDOG=1"u8);
        }
    }

    public void Dispose() => _socket.Dispose();

    private void Send(ReadOnlySpan<byte> message)
    {
        lock (_gate)
        {
            // systemd makes its socket anew when it is upgraded.
            if (_address is [_, ..] && Libc.write(_socket.Fd, message, message.Length) < 0)
            {
                _socket.Dispose();
                _socket = UnixSocket.Connect(_address, isDatagram: true);
                _ = Libc.write(_socket.Fd, message, message.Length);
            }
        }
    }
}
