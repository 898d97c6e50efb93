using Pagetide.Cli.Status;
using Pagetide.Core.Policies;
using Pagetide.Core.Text;

namespace Pagetide.Cli.Daemon;

/// <summary>Compares each status with the last, and logs one line for each change of state.</summary>
internal sealed class Narrator(Log log)
{
    private readonly Dictionary<string, string> _backendStates = [];
    private string _state = "at rest";
    private string? _cpus;
    private string _stuckMounts = "";
    private long _reclaimedBytesAtRest;

    public static string StateOf(DaemonStatus status)
    {
        if (status.Acting || status.Reason.Code == Reason.NameOf(ReasonCode.EnoughHeadroom))
        {
            return status.DryRun ? "would protect" : "protecting";
        }

        return status.HeldBack ? "holding back" : "at rest";
    }

    public void Tell(DaemonStatus status)
    {
        TellCpus(status);
        TellState(status);
        foreach (BackendStatus backend in status.Backends)
        {
            TellBackend(backend);
        }

        TellStuckMounts(string.Join(", ", status.StuckMounts));
    }

    private void TellStuckMounts(string mounts)
    {
        if (mounts == _stuckMounts)
        {
            return;
        }

        bool isTold = mounts.Length > 0
            ? log.TryWrite("stuck mounts", Level.Warning, $"no answer from {mounts}; other mounts stay protected")
            : log.TryWrite("answering mounts", Level.Info, $"{_stuckMounts} answers again");
        if (isTold)
        {
            _stuckMounts = mounts;
        }
    }

    private void TellCpus(DaemonStatus status)
    {
        string sharing = status.SpareCpu ? "" : ", which a job is using: there is no spare CPU";
        string cpus = $"running on CPU {status.Cpus}{sharing}";
        if (cpus != _cpus && log.TryWrite(_cpus is null ? "first cpus" : "cpus", Level.Info, cpus))
        {
            _cpus = cpus;
        }
    }

    private void TellState(DaemonStatus status)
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
    private void TellBackend(BackendStatus backend)
    {
        string state = backend.State is BackendStatus.Resting or BackendStatus.Stuck ? "in trouble" : backend.State;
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
