using System.Runtime.InteropServices;
using System.Text;

namespace Pagetide.Linux.Native;

/// <summary>
/// Sockets, local but for one. The framework's would bring its event loop and name lookup into the daemon.
/// </summary>
internal static partial class UnixSocket
{
    private const int Unix = 1;
    private const int Stream = 1;
    private const int Datagram = 2;
    private const int NoSignal = 0x4000;
    private const int Flags = Libc.O_NONBLOCK | Libc.O_CLOEXEC;

    /// <param name="name">A path, or an abstract name after an @.</param>
    public static Descriptor Listen(string name) =>
        Open(Stream, name, static (fd, address) => bind(fd, address, address.Length) == 0 && listen(fd, 4096) == 0);

    /// <param name="address">Four bytes, or sixteen.</param>
    public static Descriptor ListenOnTcp(byte[] address, ushort port, out int errno)
    {
        const int SocketLevel = 1, ReuseAddress = 2;
        byte[] name = address.Length == 4
            ? [2, 0, (byte)(port >> 8), (byte)port, .. address, .. new byte[8]]
            : [10, 0, (byte)(port >> 8), (byte)port, .. new byte[4], .. address, .. new byte[4]];
        Descriptor opened = new(socket(name[0], Stream | Flags, 0));
        bool isListening = opened.IsOpen && setsockopt(opened.Fd, SocketLevel, ReuseAddress, 1, sizeof(int)) == 0
            && bind(opened.Fd, name, name.Length) == 0 && listen(opened.Fd, 4096) == 0;
        errno = isListening ? 0 : Errno.Last;
        if (!isListening)
        {
            opened.Dispose();
        }

        return isListening ? opened : default;
    }

    /// <summary>Gives up at an error, or once the time is over.</summary>
    public static void SendAll(Descriptor socket, ReadOnlySpan<byte> bytes, TimeSpan timeout)
    {
        const int Writable = 4;
        Span<int> wanted = [socket.Fd, Writable];
        for (TimeSpan end = Clock.Now + timeout; !bytes.IsEmpty && Clock.Now < end
            && Libc.poll(wanted, 1, (int)timeout.TotalMilliseconds) > 0
            && send(socket.Fd, bytes, bytes.Length, NoSignal) is nint sent and > 0;)
        {
            bytes = bytes[(int)sent..];
        }
    }

    public static Descriptor Connect(string name, bool isDatagram = false) =>
        Open(isDatagram ? Datagram : Stream, name, static (fd, address) => connect(fd, address, address.Length) == 0);

    public static Descriptor Accept(Descriptor listener) => new(accept4(listener.Fd, 0, 0, Flags));

    /// <summary>Refuses new connections. Those already made can still be accepted.</summary>
    public static void StopListening(Descriptor listener) => shutdown(listener.Fd, 0);

    public static bool AwaitReadable(Descriptor socket, TimeSpan timeout) =>
        Libc.poll(
            stackalloc int[] { socket.Fd, 1 }, 1, (int)Math.Clamp(timeout.TotalMilliseconds, 0, int.MaxValue)) > 0;

    /// <summary>Two connected sockets that keep messages apart, and do block.</summary>
    public static (Descriptor, Descriptor) Pair()
    {
        const int SequencedPackets = 5;
        Span<int> fds = [-1, -1];
        socketpair(Unix, SequencedPackets | Libc.O_CLOEXEC, 0, fds);
        return (new(fds[0]), new(fds[1]));
    }

    public static bool Send(Descriptor socket, long message) =>
        send(socket.Fd, message, sizeof(long), NoSignal) == sizeof(long);

    /// <summary>False once the other end has closed.</summary>
    public static bool Receive(Descriptor socket, out long message) =>
        recv(socket.Fd, out message, sizeof(long), 0) == sizeof(long);

    /// <summary>Who is at the other end, as the kernel vouches.</summary>
    public static (int Process, uint User)? PeerOf(Descriptor connection)
    {
        const int SocketLevel = 1, PeerCredentials = 17;
        Span<int> peer = stackalloc int[3];
        int size = 3 * sizeof(int);
        return getsockopt(connection.Fd, SocketLevel, PeerCredentials, peer, ref size) == 0
            ? (peer[0], (uint)peer[1])
            : null;
    }

    private static Descriptor Open(int type, string name, Func<int, byte[], bool> attach)
    {
        byte[] address = [Unix, 0, .. Encoding.UTF8.GetBytes(name.StartsWith('@') ? '\0' + name[1..] : name)];
        Descriptor opened = new(socket(Unix, type | Flags, 0));
        if (opened.IsOpen && attach(opened.Fd, address))
        {
            return opened;
        }

        opened.Dispose();
        return default;
    }

    [LibraryImport("libc", SetLastError = true)]
    private static partial int socket(int domain, int type, int protocol);

    [LibraryImport("libc", SetLastError = true)]
    private static partial int bind(int fd, ReadOnlySpan<byte> address, int size);

    [LibraryImport("libc")]
    private static partial int connect(int fd, ReadOnlySpan<byte> address, int size);

    [LibraryImport("libc")]
    private static partial int listen(int fd, int backlog);

    [LibraryImport("libc")]
    private static partial int accept4(int fd, nint address, nint size, int flags);

    [LibraryImport("libc")]
    private static partial void shutdown(int fd, int how);

    [LibraryImport("libc")]
    private static partial void socketpair(int domain, int type, int protocol, Span<int> fds);

    [LibraryImport("libc")]
    private static partial nint send(int fd, in long message, nint size, int flags);

    [LibraryImport("libc")]
    private static partial nint send(int fd, ReadOnlySpan<byte> bytes, nint size, int flags);

    [LibraryImport("libc")]
    private static partial int setsockopt(int fd, int level, int option, in int value, int size);

    [LibraryImport("libc")]
    private static partial nint recv(int fd, out long message, nint size, int flags);

    [LibraryImport("libc")]
    private static partial int getsockopt(int fd, int level, int option, Span<int> value, ref int size);
}
