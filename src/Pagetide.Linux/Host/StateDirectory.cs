namespace Pagetide.Linux.Host;

/// <summary>
/// The directory where one daemon keeps its status and tunables. Others may read it, and only its owner may write.
/// </summary>
internal sealed class StateDirectory(string path) : IDisposable
{
    public const string SystemPath = "/run/pagetide";
    public const string StatusFile = "status.json";

    private const int MaxHelpers = 64;
    private const string LockFile = "lock";
    private const UnixFileMode Readable = (UnixFileMode)0b111_101_101;
    private const int OwnerOnly = 0b110_000_000;

    private readonly Lock _gate = new();
    private Descriptor _directory;
    private Descriptor _lock;

    /// <summary>Batch jobs often have no XDG_RUNTIME_DIR, or one that is gone.</summary>
    public static string DefaultPath
    {
        get
        {
            if (Environment.IsPrivilegedProcess)
            {
                return SystemPath;
            }

            return Environment.GetEnvironmentVariable("XDG_RUNTIME_DIR") is ['/', ..] runtime && IsOwn(runtime)
                ? runtime + "/pagetide"
                : $"/tmp/pagetide-{Libc.geteuid()}";
        }
    }

    public static string HelperPath => DefaultPath + "/exec";

    public string Path => path;

    public bool Exists => Directory.Exists(path);

    /// <summary>Where helpers that run at once keep their status: the first there, and the others below it.</summary>
    public static IEnumerable<string> HelperPlaces(string path) =>
        Enumerable.Range(2, MaxHelpers - 1).Select(number => $"{path}/{number}").Prepend(path);

    /// <summary>Empty if there is none. It holds until the thread's next read.</summary>
    public static ReadOnlySpan<byte> ReadStatus(string path) => KernelFile.Read($"{path}/{StatusFile}");

    /// <summary>Takes the directory, or makes it again if it was deleted. Returns why it could not, or null.</summary>
    public string? Claim()
    {
        lock (_gate)
        {
            if (FileStatus.TryRead(_lock.Fd, out FileStatus held) && held.Links > 0)
            {
                return null;
            }

            Dispose();
            string? problem = OpenDirectory() ?? TakeLock();
            if (problem is not null)
            {
                Dispose();
            }

            return problem;
        }
    }

    public string? Read(string name)
    {
        lock (_gate)
        {
            using Descriptor file = _directory.OpenChild(name, Libc.O_RDONLY | Libc.O_NONBLOCK | Libc.O_NOFOLLOW);
            return file.IsOpen ? System.Text.Encoding.UTF8.GetString(KernelFile.Read(file)) : null;
        }
    }

    /// <summary>Returns why it could not, or null.</summary>
    public string? Write(string name, ReadOnlySpan<byte> content)
    {
        lock (_gate)
        {
            if (Claim() is string refused)
            {
                return refused;
            }

            return AtomicFile.Write(_directory, name, content) is string problem ? $"in {path}, {problem}" : null;
        }
    }

    public void Delete(string name)
    {
        lock (_gate)
        {
            Libc.unlinkat(_directory.Fd, name);
        }
    }

    /// <summary>For a helper, which has nowhere else to log.</summary>
    public void RedirectStandardError(string name)
    {
        lock (_gate)
        {
            int flags = Libc.O_WRONLY | Libc.O_CREAT | Libc.O_TRUNC | Libc.O_NOFOLLOW;
            using Descriptor file = _directory.OpenChild(name, flags, OwnerOnly);
            Libc.dup2(file.Fd, 2);
        }
    }

    public void Dispose()
    {
        _lock.Dispose();
        _directory.Dispose();
        (_lock, _directory) = (default, default);
    }

    private static bool IsOwn(string directory)
    {
        using Descriptor pinned = Descriptor.Open(directory, Libc.O_PATH);
        return FileStatus.TryRead(pinned.Fd, out FileStatus status) && status.Owner == Libc.geteuid();
    }

    private string? OpenDirectory()
    {
        try
        {
            Directory.CreateDirectory(path, Readable);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            return $"cannot make the state directory: {error.Message.TrimEnd('.')}. Choose another with --state-dir.";
        }

        const int OthersWrite = 0b000_000_010, GroupWrite = 0b000_010_000;
        _directory = Descriptor.Open(path, Libc.O_DIRECTORY);
        if (!FileStatus.TryRead(_directory.Fd, out FileStatus status)
            || status.Owner != Libc.geteuid()
            || (status.Mode & OthersWrite) != 0)
        {
            return $"the state directory {path} belongs to another user, or anyone may write to it. "
                + "Give --state-dir a directory of its own.";
        }

        Libc.fchmod(_directory.Fd, status.Mode & ~GroupWrite);
        return null;
    }

    // Private, or any user could take the lock and keep the daemon from starting.
    private string? TakeLock()
    {
        _lock = _directory.OpenChild(LockFile, Libc.O_RDWR | Libc.O_CREAT | Libc.O_NOFOLLOW, OwnerOnly);
        if (!_lock.IsOpen)
        {
            string cause = Errno.Describe(Errno.Last);
            return $"cannot write to the state directory {path}: {cause}. Choose another with --state-dir.";
        }

        return Libc.flock(_lock.Fd, Libc.LOCK_EX | Libc.LOCK_NB) == 0
            ? null
            : $"another pagetide is already running in {path}. Stop it, or choose another --state-dir.";
    }
}
