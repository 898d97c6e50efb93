using System.Runtime.InteropServices;

namespace Pagetide.Bench.Processes;

/// <summary>Turns Ctrl-C and its like into a cancellation, so that a command can clean up.</summary>
internal sealed class StopSignals : IDisposable
{
    private readonly CancellationTokenSource _stop = new();
    private readonly PosixSignalRegistration[] _handlers;

    public StopSignals() => _handlers = Array.ConvertAll(
        [PosixSignal.SIGINT, PosixSignal.SIGTERM, PosixSignal.SIGHUP],
        signal => PosixSignalRegistration.Create(signal, context =>
        {
            context.Cancel = true;
            _stop.Cancel();
        }));

    public CancellationToken Token => _stop.Token;

    public void Dispose()
    {
        Array.ForEach(_handlers, handler => handler.Dispose());
        _stop.Dispose();
    }
}
