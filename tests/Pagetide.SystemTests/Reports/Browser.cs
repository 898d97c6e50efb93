using System.Collections.Concurrent;
using PuppeteerSharp;

namespace Pagetide.SystemTests.Reports;

/// <summary>The Chromium on PATH, headless and offline, with a profile of its own.</summary>
public sealed class Browser : IAsyncLifetime
{
    /// <summary>Only a guard against a hang.</summary>
    private const int TimeoutMilliseconds = 300_000;

    private IBrowser _chromium;

    /// <summary>What the last page opened asked for, apart from itself, and any errors that it raised.</summary>
    public ConcurrentQueue<string> Complaints { get; } = [];

    public async ValueTask InitializeAsync() => _chromium = await Puppeteer.LaunchAsync(new()
    {
        ExecutablePath = Command.Run("sh", "-c", "command -v chromium").Check(),
        Timeout = TimeoutMilliseconds,
        Args =
        [
            "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
            "--disable-component-update", "--disable-sync",
            .. Environment.IsPrivilegedProcess ? ["--no-sandbox"] : Array.Empty<string>(),
        ],
    });

    public async Task<IPage> Open(string path, int width = 1100)
    {
        string url = new Uri(path).AbsoluteUri;
        var page = await _chromium.NewPageAsync();
        Complaints.Clear();
        page.Console += (_, logged) => Complaints.Enqueue(logged.Message.Text);
        page.PageError += (_, error) => Complaints.Enqueue(error.Message);
        page.Request += (_, asked) =>
        {
            if (asked.Request.Url != url)
            {
                Complaints.Enqueue(asked.Request.Url);
            }
        };
        await page.SetOfflineModeAsync(true);
        await page.SetViewportAsync(new() { Width = width, Height = 900 });
        await page.GoToAsync(url, TimeoutMilliseconds);
        return page;
    }

    public async ValueTask DisposeAsync() => await _chromium.DisposeAsync();
}
