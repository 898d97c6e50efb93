using System.Runtime.InteropServices;

namespace Pagetide.Linux.Exec;

/// <summary>
/// Starts programs without the framework's Process class, which would change this process's signal handling.
/// </summary>
internal static unsafe partial class Programs
{
    private const int StandardErrorFd = 2;
    private const string Self = "/proc/self/exe";

    public static void CloseOnExec(int fd) => _ = Libc.fcntl(fd, Libc.F_SETFD, Libc.FD_CLOEXEC);

    /// <summary>
    /// Starts this program again, with the descriptors that are not close-on-exec. Null if it could not.
    /// </summary>
    public static int? SpawnSelf(IEnumerable<string> arguments)
    {
        IEnumerable<string> names = Environment.GetEnvironmentVariables().Keys.Cast<string>();
        string?[] environment = [.. names.Select(name => $"{name}={Environment.GetEnvironmentVariable(name)}"), null];

        // After an upgrade the path leads to another program, and only the link to this one. The path keeps its name.
        string self = new FileInfo(Self).LinkTarget is string path && File.Exists(path) ? path : Self;
        return posix_spawn(out int child, self, 0, 0, ["pagetide", .. arguments, null], environment) == 0
            ? child
            : null;
    }

    /// <summary>
    /// Leaves no trace of the child: where SIGCHLD is blocked, it would stay pending for the command.
    /// </summary>
    public static void Await(int child)
    {
        waitpid(child, 0, 0);
        Signals.Discard(Signals.Child);
    }

    /// <summary>
    /// Replaces this process with the command in its last arguments. They are taken from the kernel, byte for byte,
    /// as the runtime would mend any that are not UTF-8. Returns only on failure.
    /// </summary>
    public static (bool IsMissing, string Cause) Become(int argumentCount)
    {
        byte[] line = File.ReadAllBytes("/proc/self/cmdline");
        fixed (byte* text = line)
        {
            List<nint> arguments = [];
            for (int start = 0; start < line.Length; start = Array.IndexOf(line, (byte)0, start) + 1)
            {
                arguments.Add((nint)(text + start));
            }

            execvp(arguments[^argumentCount], [.. arguments[^argumentCount..], 0]);
            return (Errno.Last == Errno.ENOENT, Errno.Describe(Errno.Last));
        }
    }

    /// <summary>
    /// Lets go of the terminal, the session and every descriptor but one, so that no launcher waits for this process.
    /// </summary>
    /// <returns>A copy of standard error, if that is to be kept.</returns>
    public static int? Detach(int keptFd, bool keepsStandardError)
    {
        setsid();
        foreach (int fd in DirectoryReader.NumbersIn("/proc/self/fd").Where(fd => fd != keptFd))
        {
            CloseOnExec(fd);
        }

        Descriptor standardError = keepsStandardError ? new Descriptor(StandardErrorFd).DuplicateForChild() : default;
        int nothing = Libc.openat(Libc.AT_FDCWD, "/dev/null", Libc.O_RDWR);
        for (int fd = 0; fd <= StandardErrorFd; fd++)
        {
            Libc.dup2(nothing, fd);
        }

        if (nothing > StandardErrorFd)
        {
            Libc.close(nothing);
        }

        return standardError.IsOpen ? standardError.Fd : null;
    }

    [LibraryImport("libc", StringMarshalling = StringMarshalling.Utf8)]
    private static partial int posix_spawn(
        out int child, string path, nint actions, nint attributes, string?[] arguments, string?[] environment);

    [LibraryImport("libc", SetLastError = true)]
    private static partial void execvp(nint file, ReadOnlySpan<nint> arguments);

    [LibraryImport("libc")]
    private static partial void waitpid(int child, nint status, int options);

    [LibraryImport("libc")]
    private static partial void setsid();
}
