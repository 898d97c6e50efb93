using System.Runtime.InteropServices;
using Pagetide.Cli.Configuration;
using Pagetide.Core.Policies;
using Pagetide.Linux;
using Pagetide.Linux.Native;
using Pagetide.Linux.Processes;
using Pagetide.Linux.Reclaim;
using Pagetide.Linux.Threads;

namespace Pagetide.Cli.Daemon;

/// <summary>
/// The daemon's life: start, tick until told to stop, reload on SIGHUP, and leave the node as it was found.
/// </summary>
internal sealed class Service : IDisposable
{
    private readonly Func<Settings> _loadSettings;
    private readonly Log _log = new();
    private readonly Systemd _systemd = new();
    private readonly ControlLoop _loop;
    private readonly Confiner _confiner;
    private readonly Publisher _publisher;
    private readonly Surveyor _surveyor;
    private readonly Worker _reloader;
    private volatile bool _isStopping;

    public Service(KernelRoot root, StateDirectory state, Func<Settings> loadSettings, Family? family = null)
    {
        _loadSettings = loadSettings;
        _loop = new(root, family);
        _confiner = new(state);
        _publisher = new(_loop, state, _log, _systemd);
        _surveyor = new(_loop, _confiner, _log);
        _reloader = new("pagetide-reload", Reload);
    }

    public void Run(Settings settings)
    {
        Signals.Ignore(Signals.BrokenPipe);
        Priority.SetRaised(true);
        DescriptorLimit.Raise();

        // A shell or a job's launcher may have left these ignored or blocked, and the runtime would keep them so.
        Signals.Receive(Signals.Terminate, Signals.Interrupt, Signals.Hangup);
        using PosixSignalRegistration terminate = On(PosixSignal.SIGTERM, Stop);
        using PosixSignalRegistration interrupt = On(PosixSignal.SIGINT, Stop);
        using PosixSignalRegistration hangup = On(PosixSignal.SIGHUP, _reloader.Wake);
        try
        {
            Start(settings);
            Loop();
        }
        finally
        {
            _systemd.Notify("STOPPING=1");
            if (_confiner.Close() is string refused)
            {
                _log.Write(Level.Error, $"cannot restore {refused}; run 'pagetide restore'");
            }

            _publisher.Close();
            _log.Flush();
        }
    }

    public void Stop()
    {
        _isStopping = true;
        _loop.Wake();
    }

    public void Dispose()
    {
        _loop.Dispose();
        _systemd.Dispose();
    }

    private static PosixSignalRegistration On(PosixSignal signal, Action action) =>
        PosixSignalRegistration.Create(signal, context =>
        {
            context.Cancel = true;
            action();
        });

    private void Start(Settings settings)
    {
        if (_confiner.HasJournal())
        {
            _log.Write(Level.Warning, _confiner.Restore() is string refused
                ? $"an earlier pagetide left the kernel's workers confined, and this one cannot restore {refused}"
                : "an earlier pagetide left the kernel's workers confined; they have their CPUs back");
        }

        _loop.Machine.Prober.AwaitFirstAnswers(Prober.Patience);
        Check(settings);
        _loop.Apply(settings);
        _loop.Machine.Steering.ReadCpusets();
        _loop.Machine.Limits.ReadProtection();
        _loop.Tick();
        if (!_loop.Sample.Pools.Exists(pool => pool.Sample is not null) || _loop.Sample.Machine is null)
        {
            string vmstat = _loop.Machine.Root.PathOf("proc/vmstat");
            throw new Failure(
                $"cannot read {vmstat} and the nodes' meminfo. pagetide needs all of /proc and /sys mounted.");
        }

        string note = settings.DryRun ? ", as a dry run" : "";
        _log.Write(Level.Info, $"pagetide {BuildInfo.Version} started with the {settings.PolicyName} policy{note}");
        _publisher.Turn();
        _publisher.Wake();
        _surveyor.Wake();
        _systemd.Notify("READY=1");
    }

    private void Check(Settings settings)
    {
        static bool MayWork(IProbedBackend backend) =>
            backend.Availability.IsUsable || backend.Availability == Availability.Unknown;

        IProbedBackend[] allowed =
            [.. _loop.Machine.Backends.Where(backend => settings.Backend is null || settings.Backend == backend.Kind)];
        if (!settings.DryRun && !allowed.Any(MayWork))
        {
            var reasons = allowed.Select(backend => $"{Settings.NameOf(backend.Kind)}: {backend.Availability.Detail}");
            string advice = settings.Backend is null ? "" : " Or try --backend auto.";
            throw new Failure($"no backend can be used. {string.Join(". ", reasons)}.{advice}");
        }

        if (settings is { Confine: true, DryRun: false } && !Environment.IsPrivilegedProcess)
        {
            throw new Failure("--confine moves kernel threads, which needs root. Leave it out, or run as root.");
        }
    }

    private void Loop()
    {
        (bool IsUnderIo, bool IsActing, bool IsHeldBack, int CpusVersion) last = default;
        while (!_isStopping)
        {
            TimeSpan poll = _loop.Tick();
            Reason reason = _loop.Controller.Reason;
            int cpusVersion = _loop.Machine.Steering.Version;
            var state = (_loop.Controller.IsUnderIo, reason.IsActing, reason.IsHeldBack, cpusVersion);
            if (state != last)
            {
                _publisher.Wake();
                _surveyor.Wake();
            }

            last = state;
            _systemd.KeepAlive(_loop.Sample.Time);
            _loop.Sleep(poll);
        }

        _log.Write(Level.Info, "stopped");
    }

    private TimeSpan? Reload()
    {
        try
        {
            Settings settings = _loadSettings();
            Check(settings);
            bool isMoved = settings.StateDirectory != _loop.Settings.StateDirectory;
            string note = isMoved ? "; the new state-dir needs a restart" : "";
            _loop.Apply(settings);
            _log.Write(Level.Info, $"reloaded the configuration; the policy is {settings.PolicyName}{note}");
            _publisher.Wake();
            _surveyor.Wake();
        }
        catch (Failure failure)
        {
            _log.Write(Level.Error, $"keeping the old settings: {failure.Message}");
        }

        return null;
    }
}
