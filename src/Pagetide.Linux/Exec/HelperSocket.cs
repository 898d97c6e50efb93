using System.Numerics;

namespace Pagetide.Linux.Exec;

/// <summary>
/// How the ranks of one job find their one helper: an abstract socket, which needs no directory and vanishes with its
/// owner. The rank that binds the name starts the helper. A connection is the whole message, as the kernel says who
/// made it.
/// </summary>
internal static class HelperSocket
{
    private const int Attempts = 20;

    private static readonly string[] JobVariables = ["SLURM_JOB_ID", "SLURM_STEP_ID", "PBS_JOBID", "LSB_JOBID"];

    /// <param name="kind">Only commands of one kind share a helper.</param>
    /// <param name="readyWithin">How long to wait for the helper to be ready. Null not to wait.</param>
    /// <param name="wantsOwn">The command shares its helper only with the other ranks of a Slurm step.</param>
    public static bool TryJoin(string[] options, string kind, TimeSpan? readyWithin, bool wantsOwn)
    {
        TimeSpan wait = readyWithin ?? default;
        bool shares = !wantsOwn || Environment.GetEnvironmentVariable("SLURM_STEP_ID") is not null;
        string shared = $"@pagetide/{Libc.geteuid()}/{HashOf(JobIdentity(options).Append(kind)):x8}";
        for (int attempt = 0; shares && attempt < Attempts; attempt++)
        {
            if (TryJoin(shared, options, wait))
            {
                return true;
            }

            // A helper is on its way out, or has a queue.
            Thread.Sleep(attempt);
        }

        return TryJoin($"{shared}/{Environment.ProcessId}", options, wait);
    }

    /// <summary>The helper's side. Returns once every command that has joined has ended.</summary>
    /// <param name="whileRunning">Returns when to call it again.</param>
    /// <param name="onLastEnded">Called before the helper stops listening.</param>
    public static void Serve(int listenerFd, JobProcessTree job, Func<TimeSpan> whileRunning, Action onLastEnded)
    {
        void AwaitCommands(Descriptor listener)
        {
            for (Admit(listener, job); job.AnyIsRunning(); Admit(listener, job))
            {
                job.AwaitEnd(listener, whileRunning());
            }
        }

        using (Descriptor listener = new(listenerFd))
        {
            AwaitCommands(listener);
            onLastEnded();

            // A command that joined at the last moment is still served. Later ones start a helper of their own.
            UnixSocket.StopListening(listener);
            Admit(listener, job);
        }

        AwaitCommands(default);
    }

    /// <summary>Adds the commands that have joined since the last call.</summary>
    private static void Admit(Descriptor listener, JobProcessTree job)
    {
        while (UnixSocket.Accept(listener) is { IsOpen: true } accepted)
        {
            using Descriptor connection = accepted;
            if (UnixSocket.PeerOf(connection) is (int process, uint user) && user == Libc.geteuid())
            {
                job.Add(process);
            }
        }
    }

    private static bool TryJoin(string name, string[] options, TimeSpan wait)
    {
        using Descriptor listener = UnixSocket.Listen(name);
        using Descriptor connection = UnixSocket.Connect(name);

        // Another user may have taken the name.
        bool isOwn = UnixSocket.PeerOf(connection)?.User == Libc.geteuid();
        bool hasJoined = isOwn && (!listener.IsOpen || TryStartHelper(listener, options));

        // The helper closes the connection once it is serving.
        UnixSocket.AwaitReadable(connection, hasJoined ? wait : default);
        return hasJoined;
    }

    private static bool TryStartHelper(Descriptor listener, string[] options)
    {
        using Descriptor inherited = listener.DuplicateForChild();
        if (Programs.SpawnSelf(["helper", "--detach", "--listener", $"{inherited.Fd}", .. options]) is not int child)
        {
            return false;
        }

        Programs.Await(child);
        return true;
    }

    // A helper dies with the job step that started it, so steps do not share.
    private static IEnumerable<string?> JobIdentity(string[] options) =>
    [
        .. JobVariables.Select(Environment.GetEnvironmentVariable),

        // Slurm's tasks each have a cgroup of their own, under the step's.
        .. KernelFile.ReadText("/proc/self/cgroup").Split('\n').Select(line => line.Split("/task_")[0]),
        new FileInfo("/proc/self/ns/pid").LinkTarget,
        options.Length > 0 ? Environment.CurrentDirectory : null,
        .. options,
    ];

    // The framework's string hash differs from process to process.
    private static uint HashOf(IEnumerable<string?> parts) =>
        string.Join('\0', parts).Aggregate(0U, (crc, letter) => BitOperations.Crc32C(crc, letter));
}
