using System.Diagnostics;
using System.Text;
using Pagetide.Harness.Processes;

namespace Pagetide.Harness.Guests;

/// <summary>
/// A running Debian 12 machine with no network device. What it writes is thrown away when it is disposed.
/// Beside root it has the users alice (1000) and bob (1001).
/// </summary>
public sealed class Guest : IDisposable
{
    // These only catch a hang. They are in the host's time, of which a guest's second can take twenty.
    private static readonly TimeSpan DefaultTimeout = TimeSpan.FromMinutes(10);
    private static readonly TimeSpan BootTimeout = TimeSpan.FromMinutes(4);

    private readonly DirectoryInfo _work = Directory.CreateTempSubdirectory("pagetide-guest-");
    private readonly Process _qemu;
    private readonly Task<string> _qemuErrors;
    private readonly bool _arm64;

    private Guest(GuestOptions options)
    {
        _arm64 = options.Arm64;
        _qemu = Qemu.Prepare(options, _work.FullName, ConsoleLog).Start();
        _qemuErrors = _qemu.StandardError.ReadToEndAsync();
    }

    private string ConsoleLog => Path.Combine(_work.FullName, "console.log");

    public static Guest Boot(GuestOptions options)
    {
        // QEMU now and then loses a race with the kernel patching its own code, and the boot ends in "Oops: int3".
        for (var attempt = 1; ; attempt++)
        {
            var guest = new Guest(options);
            try
            {
                guest.Converse("boot", BootTimeout, guest.ReadLine);
                return guest;
            }
            catch (IOException)
            {
                guest.Dispose();
                if (attempt == 3)
                {
                    throw;
                }
            }
        }
    }

    /// <summary>Runs a script as root under <c>bash -eu</c>. What it puts in the background goes on running.</summary>
    public CommandResult Run(string script, TimeSpan? timeout = null) =>
        Request("run", script, [], timeout ?? DefaultTimeout);

    /// <summary>Runs a script that must succeed, and returns its standard output without the last newline.</summary>
    public string Check(string script) => Run(script).Check();

    /// <summary>A file's text without the last newline, or null. It starts no program, so it suits polling.</summary>
    public string? ReadFile(string path) =>
        Request("read", path, [], DefaultTimeout) is { ExitCode: 0 } result ? result.Check() : null;

    /// <summary>Copies a file of this machine into the guest, with its mode.</summary>
    public void Copy(string hostPath, string guestPath) =>
        Write(guestPath, File.ReadAllBytes(hostPath), Convert.ToString((int)File.GetUnixFileMode(hostPath), 8));

    public void Write(string guestPath, string text) => Write(guestPath, Encoding.UTF8.GetBytes(text), "644");

    /// <summary>Puts the daemon under test on the guest's PATH.</summary>
    public void InstallPagetide() => Copy(_arm64 ? Dist.PagetideArm64 : Dist.Pagetide, "/usr/local/bin/pagetide");

    public void Dispose()
    {
        PowerOff();
        _qemu.Dispose();
        _work.Delete(recursive: true);
    }

    private void Write(string guestPath, byte[] content, string octalMode) =>
        Request("run", $"install -D -m {octalMode} /dev/stdin '{guestPath}'", content, DefaultTimeout).Check();

    // The other end, and the protocol, are in tests/image/files/usr/local/sbin/guest-shell.
    private CommandResult Request(string verb, string body, byte[] input, TimeSpan timeout) =>
        Converse(body, timeout, () => Exchange(verb, body, input));

    private CommandResult Exchange(string verb, string body, byte[] input)
    {
        var text = Encoding.UTF8.GetBytes(body);
        byte[] header = Encoding.UTF8.GetBytes($"{verb} {text.Length} {input.Length}\n");
        _qemu.StandardInput.BaseStream.Write([.. header, .. text, .. input]);
        _qemu.StandardInput.BaseStream.Flush();
        var reply = Array.ConvertAll(ReadLine().Split(' '), int.Parse);
        return new CommandResult(body, reply[0], Read(reply[1]), Read(reply[2]));
    }

    private T Converse<T>(string what, TimeSpan timeout, Func<T> exchange)
    {
        // Powering off closes the pipes, which ends a blocked read or write.
        using var deadline = new CancellationTokenSource(timeout);
        using var powerOff = deadline.Token.Register(PowerOff);
        try
        {
            return exchange();
        }
        catch (IOException error)
        {
            PowerOff();
            var cause = deadline.IsCancellationRequested ? $"gave no answer in {timeout}" : "has stopped";
            var console = File.Exists(ConsoleLog) ? File.ReadAllLines(ConsoleLog).TakeLast(60) : [];
            throw new IOException(
                $"The guest {cause}: {what}\n{_qemuErrors.Result}{string.Join('\n', console)}", error);
        }
    }

    private string ReadLine()
    {
        var line = new StringBuilder();
        for (var next = Read(1); next != "\n"; next = Read(1))
        {
            line.Append(next);
        }

        return line.ToString();
    }

    private string Read(int byteCount)
    {
        var bytes = new byte[byteCount];
        _qemu.StandardOutput.BaseStream.ReadExactly(bytes);
        return Encoding.UTF8.GetString(bytes);
    }

    private void PowerOff()
    {
        _qemu.Kill();
        _qemu.WaitForExit();
    }
}
