using System.Diagnostics;

namespace Pagetide.Growth;

/// <summary>Idle processes with many descriptors. They end with their input, and so with this program.</summary>
internal sealed class Crowd : IDisposable
{
    private const int DescriptorsEach = 50;

    private readonly Process _parent;

    public Crowd(Sandbox sandbox, int processes)
    {
        string script = $$"""
            for _ in $(seq {{DescriptorsEach - 3}}); do exec {fd}<"$1"; done
            for _ in $(seq {{processes}}); do cat <&0 & done
            echo started
            wait
            """;
        _parent = new Command("bash", "-euc", script, "bash", sandbox.Write("held", "")).Start();
        if (_parent.StandardOutput.ReadLine() is null)
        {
            _parent.StandardInput.Close();
            string error = _parent.StandardError.ReadToEnd();
            throw new InvalidOperationException($"Cannot start {processes} processes: {error}");
        }
    }

    public void Dispose()
    {
        _parent.StandardInput.Close();
        _parent.WaitForExit();
        _parent.Dispose();
    }
}
