namespace Pagetide.Linux.Native;

/// <summary>
/// An open descriptor for a <c>using</c> block. The framework's file classes allocate, and add an flock.
/// </summary>
internal readonly struct Descriptor(int fd) : IDisposable
{
    // Offset by one, so that the default value is not standard input.
    private readonly int _fdPlusOne = fd + 1;

    public int Fd => _fdPlusOne - 1;

    public bool IsOpen => Fd >= 0;

    public static Descriptor Open(string path, int flags = Libc.O_RDONLY, int mode = 0) =>
        new(Libc.openat(Libc.AT_FDCWD, path, flags | Libc.O_CLOEXEC, mode));

    /// <param name="path">Ends with a NUL.</param>
    public static Descriptor Open(ReadOnlySpan<byte> path, int flags = Libc.O_RDONLY) =>
        new(Libc.openat(Libc.AT_FDCWD, path, flags | Libc.O_CLOEXEC));

    public Descriptor OpenChild(string name, int flags = Libc.O_RDONLY, int mode = 0) =>
        new(Libc.openat(Fd, name, flags | Libc.O_CLOEXEC, mode));

    /// <param name="name">Ends with a NUL.</param>
    public Descriptor OpenChild(ReadOnlySpan<byte> name, int flags = Libc.O_RDONLY) =>
        new(Libc.openat(Fd, name, flags | Libc.O_CLOEXEC));

    /// <summary>
    /// A copy that survives exec, and is not one of the three standard descriptors even if those are closed.
    /// </summary>
    public Descriptor DuplicateForChild() => new(Libc.fcntl(Fd, Libc.F_DUPFD, 3));

    public void Dispose()
    {
        if (IsOpen)
        {
            Libc.close(Fd);
        }
    }
}
