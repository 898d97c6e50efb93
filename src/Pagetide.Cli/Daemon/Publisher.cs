using System.Text.Json;
using Pagetide.Cli.Status;
using Pagetide.Core.Policies;
using Pagetide.Core.Text;
using Pagetide.Linux.Threads;

namespace Pagetide.Cli.Daemon;

/// <summary>
/// Shows the daemon's state in the state directory, the log, the metrics and systemd, and reads the tunables back.
/// </summary>
internal sealed class Publisher
{
    private static readonly TimeSpan TunablesInterval = TimeSpan.FromMilliseconds(250);

    private readonly ControlLoop _loop;
    private readonly StateDirectory _state;
    private readonly Log _log;
    private readonly Systemd _systemd;
    private readonly StatusBuilder _builder;
    private readonly Narrator _narrator;
    private readonly Tunables _tunables;
    private readonly MetricsFile _metrics;
    private readonly Worker _worker;
    private readonly Lock _gate = new();
    private readonly Heap _heap = new();
    private PaperPolicy? _tuned;
    private TimeSpan _dueAt;
    private volatile bool _isWanted;
    private bool _isClosed;

    public Publisher(ControlLoop loop, StateDirectory state, Log log, Systemd systemd)
    {
        (_loop, _state, _log, _systemd) = (loop, state, log, systemd);
        (_builder, _narrator, _tunables, _metrics) = (new(loop), new(log), new(state, log), new(log));
        _worker = new("pagetide-status", Turn);
    }

    /// <summary>Publishes without waiting for the interval.</summary>
    public void Wake()
    {
        _isWanted = true;
        _worker.Wake();
    }

    public TimeSpan? Turn()
    {
        lock (_gate)
        {
            if (_isClosed)
            {
                return null;
            }

            Tune();
            if (_isWanted || Clock.Now >= _dueAt)
            {
                _isWanted = false;
                DaemonStatus status = _builder.Build();
                bool isEventful = _loop.Controller.IsUnderIo || _tuned is not null
                    || _loop.Machine.Scout.IsRunning || status.StuckMounts.Length > 0;
                _dueAt = Clock.Now + TimeSpan.FromSeconds(isEventful ? 1 : 5);
                Publish(status);
                _heap.Tidy();
            }

            return Clock.Longer(default, _tuned is null ? _dueAt - Clock.Now : TunablesInterval);
        }
    }

    /// <summary>Removes the daemon's files, unless their file system has stopped answering.</summary>
    public void Close()
    {
        if (_gate.TryEnter(TimeSpan.FromSeconds(1)))
        {
            _isClosed = true;
            _metrics.Close();
            _tunables.Delete();
            _state.Delete(StateDirectory.StatusFile);
            _gate.Exit();
        }
    }

    private void Tune()
    {
        PaperPolicy? paper = _loop.Controller.Policy as PaperPolicy;
        if (paper is null && _tuned is not null)
        {
            _tunables.Delete();
        }
        else if (paper is not null && paper != _tuned)
        {
            _tunables.Write(paper.Settings);
        }
        else
        {
            paper?.Settings = _tunables.Read(paper.Settings);
        }

        _tuned = paper;
    }

    private void Publish(DaemonStatus status)
    {
        _narrator.Tell(status);
        string freed = Units.FormatSize(status.ReclaimedBytes);
        string summary = $"{Narrator.StateOf(status)}: {status.Reason.Text}; freed {freed}";
        _systemd.Notify("STATUS=" + SafeText.Escape(summary));
        _metrics.Offer(_loop.Settings.MetricsFile, status);
        byte[] json = JsonSerializer.SerializeToUtf8Bytes(status, StatusJson.Default.DaemonStatus);
        if (_state.Write(StateDirectory.StatusFile, json) is string problem)
        {
            _log.TryWrite("state directory", Level.Warning, $"{problem}; still protecting, but status is out of date");
        }
    }
}
