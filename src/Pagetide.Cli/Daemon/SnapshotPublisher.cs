using System.Text.Json;

namespace Pagetide.Cli.Daemon;

/// <summary>Takes a snapshot of the daemon, and gives it to each view: status file, log, metrics and systemd.</summary>
internal sealed class SnapshotPublisher
{
    private readonly ControlLoop _loop;
    private readonly StateDirectory _state;
    private readonly Log _log;
    private readonly Systemd _systemd;
    private readonly Func<DaemonSnapshot> _build;
    private readonly StateChangeLogger _changes;
    private readonly MetricsFile _metrics;
    private readonly Worker _worker;
    private readonly Lock _gate = new();
    private readonly Heap _heap;
    private bool _isClosed;

    public SnapshotPublisher(
        ControlLoop loop, Func<DaemonSnapshot> build, StateDirectory state, Log log, Systemd systemd)
    {
        (_loop, _state, _log, _systemd) = (loop, state, log, systemd);
        (_build, _changes, _metrics) = (build, new(log), new(log, loop.Machine.Failures));
        _heap = new(loop.Settings.IsHelper);
        _worker = new("pagetide-status", loop.Machine.Failures, Publish);
    }

    public void Wake() => _worker.Wake();

    /// <summary>Returns when to publish again.</summary>
    public TimeSpan? Publish()
    {
        lock (_gate)
        {
            if (_isClosed)
            {
                return null;
            }

            DaemonSnapshot snapshot = _build();
            _changes.Log(snapshot);
            string freed = Units.FormatSize(snapshot.ReclaimedBytes);
            string summary = $"{StateChangeLogger.StateOf(snapshot)}: {snapshot.Reason.Text}; freed {freed}";
            string refused = snapshot.ConfigError is null ? "" : "the last reload was refused; ";
            _systemd.Notify("STATUS=" + SafeText.Escape(refused + summary));
            _metrics.Update(_loop.Settings.MetricsFile, snapshot);
            byte[] json = JsonSerializer.SerializeToUtf8Bytes(snapshot, StatusJson.Default.DaemonSnapshot);
            if (_state.Write(StateDirectory.StatusFile, json) is string problem)
            {
                _log.TryWrite(
                    "state directory", Level.Warning, $"{problem}; still protecting, but status is out of date");
            }

            _heap.Collect();
            bool isEventful = _loop.Machine.Scanner.IsRunning || _loop.Settings.Policy == PolicyKind.Paper
                || snapshot.StuckMounts.Length > 0;
            return Cadence.Status(isEventful);
        }
    }

    /// <summary>Removes the daemon's files, unless their file system has stopped answering.</summary>
    public void Close()
    {
        if (_gate.TryEnter(Waits.Closing))
        {
            _isClosed = true;
            _metrics.Close();
            _state.Delete(StateDirectory.StatusFile);
            _gate.Exit();
        }
    }
}
