using System.Text;

namespace Pagetide.Cli.Reporting;

/// <summary>Keeps the metrics file current, from a thread of its own: the file may lie on a slow disk.</summary>
internal sealed class MetricsFile
{
    private readonly Log _log;
    private readonly Worker _worker;
    private volatile Request? _request;
    private TimeSpan _dueAt;
    private string? _writtenPath;

    public MetricsFile(Log log, WorkerFailures failures) =>
        (_log, _worker) = (log, new("pagetide-metric", failures, Turn));

    public void Update(string? path, DaemonSnapshot status)
    {
        if (path != _request?.Path || (path is not null && Clock.Now >= _dueAt))
        {
            (_request, _dueAt) = (new(path, status), Clock.Now + Waits.Metrics);
            _worker.Wake();
        }
    }

    /// <summary>Removes the file, so that a daemon stopped on purpose does not look stale.</summary>
    public void Close()
    {
        if (_request?.Path is not null)
        {
            _request = _request with { Path = null };
            _worker.Wake();
            SpinWait.SpinUntil(() => Volatile.Read(ref _writtenPath) is null, Waits.Closing);
        }
    }

    private void Turn()
    {
        Request? request = _request;
        if (_writtenPath is not null && _writtenPath != request?.Path)
        {
            AtomicFile.Delete(_writtenPath);
        }

        Volatile.Write(ref _writtenPath, request?.Path);
        if (request is (string path, DaemonSnapshot status)
            && AtomicFile.Write(path, Encoding.UTF8.GetBytes(Metrics.Format(status))) is string problem)
        {
            const string Fix =
                "make its directory, allow it with ReadWritePaths= under systemd, or change metrics-file";
            _log.TryWrite("metrics", Level.Warning, $"no metrics in {path} ({problem}); {Fix}");
        }
    }

    private sealed record Request(string? Path, DaemonSnapshot Status);
}
