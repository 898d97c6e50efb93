using System.Text;
using Pagetide.Linux.Native;

namespace Pagetide.Cli.Exec;

/// <summary>What a helper says on the standard error of the command that started it.</summary>
internal sealed class CommandReport
{
    private static readonly TimeSpan ReadInterval = TimeSpan.FromMilliseconds(50);

    private readonly ControlLoop _loop;
    private readonly WatchedJob? _job;
    private readonly KswapdTime _kswapd = new();
    private readonly CpuSet _onlineCpus = CpuFiles.ReadList(KernelRoot.Live.Cpus + "/online");
    private readonly bool _hasSummary;
    private Descriptor _output;
    private bool _hasWarned;

    /// <summary>A command has no cgroup of its own, so the nearest limit stands in, or else its group.</summary>
    public CommandReport(ControlLoop loop, Descriptor output, bool hasSummary)
    {
        (_loop, _output, _hasSummary) = (loop, output, hasSummary);
        if (hasSummary && CgroupTree.Find(KernelRoot.Live, "memory") is CgroupTree tree
            && tree.MemoryGroupOf(Environment.ProcessId) is string own)
        {
            string group = new OwnLimits().Nearest ?? own;
            _job = new(new(KernelRoot.Live, tree, group), group, loop.Settings.Mode, [], startsNow: true);
        }
    }

    public TimeSpan? Interval => _job is null || !_output.IsOpen ? null : ReadInterval;

    /// <param name="isFirstRunning">Whoever reads its output must not be kept waiting for the others.</param>
    public void Update(bool isFirstRunning)
    {
        if (_job is not null && _output.IsOpen)
        {
            (Served nodes, KeyValuePair<string, Served>[] groups) = _loop.TakeLedger();
            _job.Account.NoteNodes(nodes);
            foreach ((string group, Served served) in
                groups.Where(each => PathFilter.IsUnder(each.Key, _job.Account.Record.Cgroup)))
            {
                _job.Account.Note(group, served, Clock.Now);
            }

            _kswapd.Sample();
            _job.Read(_loop.Settings, _kswapd, _onlineCpus);
        }

        // It is said at once, so that the user can stop a job that would take hours.
        if (!_hasWarned && _loop.Controller.Files.Total.RereadOnceBytes is long bytes and >= Units.MiB)
        {
            _hasWarned = true;
            Say(DaemonSnapshot.ReadOnceWarning(bytes));
        }

        if (!isFirstRunning && !_hasSummary)
        {
            Close();
        }
    }

    public void End()
    {
        // The last close of a file is dropped, and counted, a moment later.
        if (_output.IsOpen && !_hasWarned && _loop.Settings.ReadOncePaths.Length > 0)
        {
            Thread.Sleep(ReadInterval);
        }

        Update(isFirstRunning: true);
        if (_hasSummary)
        {
            long freedBytes = _loop.Controller.Files.Total.DroppedBytes;
            Say(_job is null
                ? $"the kernel counts nothing without a memory cgroup; pagetide freed {Units.FormatSize(freedBytes)}"
                : JobText.Summary(_job.Account.Record));
        }

        Close();
    }

    private void Say(string text)
    {
        byte[] line = Encoding.UTF8.GetBytes($"pagetide: {text}\n");
        _ = Libc.write(_output.Fd, line, line.Length);
    }

    private void Close()
    {
        _output.Dispose();
        _output = default;
    }
}
