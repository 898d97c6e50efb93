namespace Pagetide.Cli.Reporting;

/// <summary>Compares each status with the last, and logs one line for each change of state.</summary>
internal sealed class StateChangeLogger(Log log)
{
    private static readonly ReasonCode[] Protecting =
        [ReasonCode.EnoughHeadroom, ReasonCode.LeftToKswapd, ReasonCode.Excluded, ReasonCode.Writes];

    private readonly Dictionary<string, string> _backendStates = [];
    private readonly Dictionary<string, long> _failureCounts = [];
    private readonly Dictionary<string, string> _warnings = [];
    private string _state = "at rest";
    private string? _cpus;
    private string? _steering;
    private string _stuckMounts = "";
    private long _reclaimedBytesAtRest;

    public static string StateOf(DaemonSnapshot status)
    {
        if (status.Acting || Array.Exists(Protecting, code => status.Reason.Code == Reason.NameOf(code)))
        {
            return status.DryRun ? "would protect" : "protecting";
        }

        return status.HeldBack ? "holding back" : "at rest";
    }

    public void Log(DaemonSnapshot status)
    {
        // A refused reload has had its line.
        foreach ((string label, string text) in status.Warnings().Where(warning => warning.Label != "reload"))
        {
            if (_warnings.GetValueOrDefault(label) != text && log.TryWrite(label, Level.Warning, text))
            {
                _warnings[label] = text;
            }
        }

        LogCpus(status);
        LogState(status);
        LogSteering(status.Steering);
        foreach (BackendStatus backend in status.Backends)
        {
            LogBackend(backend);
        }

        LogStuckMounts(string.Join(", ", status.StuckMounts));
        foreach ((string worker, long count, string error) in status.WorkerFailures)
        {
            if (count > _failureCounts.GetValueOrDefault(worker)
                && log.TryWrite(worker, Level.Error, $"{worker} failed, and goes on: {error}. Please report this"))
            {
                _failureCounts[worker] = count;
            }
        }
    }

    private void LogStuckMounts(string mounts)
    {
        if (mounts == _stuckMounts)
        {
            return;
        }

        bool isLogged = mounts.Length > 0
            ? log.TryWrite("stuck mounts", Level.Warning, $"no answer from {mounts}; other mounts stay protected")
            : log.TryWrite("answering mounts", Level.Info, $"{_stuckMounts} answers again");
        if (isLogged)
        {
            _stuckMounts = mounts;
        }
    }

    // That steering ends with the I/O needs no line of its own.
    private void LogSteering(SteeringStatus steering)
    {
        bool isFault = steering.State is SteeringStatus.Widened or SteeringStatus.Starved or SteeringStatus.Unavailable;
        if (steering.Detail != _steering && (isFault || steering is { State: SteeringStatus.Steered, Threads: [_, ..] })
            && log.TryWrite(steering.State, isFault ? Level.Warning : Level.Info, steering.Detail))
        {
            _steering = steering.Detail;
        }
    }

    private void LogCpus(DaemonSnapshot status)
    {
        string sharing = status.SpareCpu ? "" : ", which a job is using: there is no spare CPU";
        string cpus = $"running on CPU {status.Cpus}{sharing}";
        if (cpus != _cpus && log.TryWrite(_cpus is null ? "first cpus" : "cpus", Level.Info, cpus))
        {
            _cpus = cpus;
        }
    }

    private void LogState(DaemonSnapshot status)
    {
        string state = StateOf(status);
        if (state == _state)
        {
            return;
        }

        string line = $"{state}: {status.Reason.Text}";
        if (status.HeldBack)
        {
            if (log.TryWrite(state, Level.Warning, line))
            {
                _state = state;
            }

            return;
        }

        long freedBytes = state == "at rest" ? status.ReclaimedBytes - _reclaimedBytesAtRest : 0;
        _reclaimedBytesAtRest += freedBytes;
        _state = state;
        log.Write(Level.Info, freedBytes > 0 ? $"{line} (freed {Units.FormatSize(freedBytes)})" : line);
    }

    // A backend that fails again and again is one fault, not a change of state each time.
    private void LogBackend(BackendStatus backend)
    {
        string state = backend.State is BackendStatus.Resting or BackendStatus.Stuck ? "failing" : backend.State;
        string line = $"backend {backend.Name} is {backend.State}: {backend.Detail}";
        Level level = state == BackendStatus.Ready ? Level.Info : Level.Warning;
        if (_backendStates.TryAdd(backend.Name, state))
        {
            log.Write(Level.Info, line);
        }
        else if (_backendStates[backend.Name] != state && log.TryWrite(backend.Name, level, line))
        {
            _backendStates[backend.Name] = state;
        }
    }
}
