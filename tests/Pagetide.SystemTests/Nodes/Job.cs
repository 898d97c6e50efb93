namespace Pagetide.SystemTests.Nodes;

/// <summary>A script running in the background of a node, in a process group of its own.</summary>
public sealed class Job : IDisposable
{
    private readonly Node _node;
    private readonly string _files = $"/run/job-{Guid.NewGuid():N}";
    private bool _disposed;

    public Job(Node node, string script)
    {
        _node = node;
        Pid = node.Number($$"""
            cat >{{_files}}.sh <<'END-OF-JOB'
            {{script}}
            END-OF-JOB
            mkfifo {{_files}}.pid
            (
              set +e
              setsid bash -eu {{_files}}.sh >{{_files}}.log 2>&1 &
              echo $! >{{_files}}.pid
              wait $!
              echo $? >{{_files}}.status
            ) >/dev/null 2>&1 &
            cat {{_files}}.pid
            """);
    }

    public long Pid { get; }

    /// <summary>Its standard output and standard error so far.</summary>
    public string Log => _node.ReadFile($"{_files}.log") ?? "";

    public bool IsRunning => string.IsNullOrEmpty(_node.ReadFile($"{_files}.status"));

    public void Signal(string name) => _node.Check($"kill -{name} {Pid}");

    public long WaitForExit()
    {
        Wait.Until(() => !IsRunning);
        return long.Parse(_node.ReadFile($"{_files}.status"));
    }

    public void Dispose()
    {
        if (!_disposed)
        {
            _disposed = true;
            _node.Check($"while kill -KILL -- -{Pid} 2>/dev/null; do sleep 0.05; done");
        }
    }
}
